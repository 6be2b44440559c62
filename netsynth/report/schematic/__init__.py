"""A schematic laid out from any circuit's component graph."""

from netsynth.report.schematic.drawing import schematic

__all__ = ["schematic"]
