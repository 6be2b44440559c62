"""Pictures and pages: schematics, mode graphs, plots and the report."""
