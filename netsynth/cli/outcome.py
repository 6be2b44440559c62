"""What a command hands back, and how that is printed."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netsynth.report.content import Section

DONE, CHECK_FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


@dataclass(frozen=True)
class Outcome:
    """`data` is for --json. People get `sections`, or else `text` exactly as it is."""

    data: dict[str, Any]
    sections: "Sequence[Section]" = ()
    text: str = ""
    status: int = DONE

    def show(self, *, as_json: bool) -> None:
        """Print it to standard output."""
        if as_json:
            print(json.dumps(self.data, allow_nan=False))
        elif self.text:
            print(self.text.rstrip("\n"))
        else:
            from netsynth.cli.terminal import print_sections

            print_sections(self.sections)
