"""Work the examples of the paper, and draw their figures: python -m examples.paper FOLDER"""

import argparse
from pathlib import Path

from examples.paper import circuits, graphs, inverter

EXAMPLES = {
    example.__name__.replace("_", "-"): example
    for example in (
        graphs.bare_converter,
        graphs.bare_amplifier,
        graphs.bare_circulator,
        circuits.filter_circuit,
        graphs.converter_graph,
        circuits.converter_circuit,
        graphs.circulator_admittance,
        graphs.circulator_graph,
        circuits.circulator_circuit,
        graphs.amplifier_graph,
        circuits.roy_amplifier,
        inverter.one_pole_amplifier,
        circuits.ladder_amplifier,
    )
}


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m examples.paper", description=__doc__)
    parser.add_argument("folder", type=Path, help="where to put the figures")
    parser.add_argument("--only", choices=EXAMPLES, action="append", metavar="NAME", help=", ".join(EXAMPLES))
    options = parser.parse_args(arguments)
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in options.only or EXAMPLES:
        worked = EXAMPLES[name]()
        worked.draw(options.folder / f"{name}.png")
        print(worked, end="\n\n")


if __name__ == "__main__":
    main()
