"""Running a deck in a real simulator, and reading one from text."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

from netsynth.formats.spice import read_netlist

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMANDS = {
    "ngspice": "ngspice -b -n -r out.raw deck.cir",
    "wrspice": "wrspice -b -n -r out.raw deck.cir",
    "josim": "josim-cli -m -o out.csv deck.cir",
}


def on(*dialects):
    """Parameters that are skipped where the simulator is missing."""
    return [pytest.param(dialect, marks=getattr(pytest.mark, dialect)) for dialect in dialects]


def run(deck, dialect):
    """The recorded vectors by lower-case name, and what the simulator said."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "deck.cir").write_text(deck, encoding="utf-8")
        done = subprocess.run(
            COMMANDS[dialect].split(),
            cwd=folder,
            env=os.environ | {"SPICENOMAIL": "1"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
        )
        said, output = done.stdout + done.stderr, folder / ("out.csv" if dialect == "josim" else "out.raw")
        assert output.exists(), said
        if dialect == "josim":
            names = output.read_text().partition("\n")[0].replace('"', "").lower().split(",")
            return dict(zip(names, np.loadtxt(output, delimiter=",", skiprows=1).T, strict=True)), said
        header, _, data = output.read_bytes().partition(b"Binary:\n")
        assert data, said
        names = re.findall(
            r"^\s+\d+\s+(\S+)", header.decode().lower().partition("\nvariables:")[2], re.MULTILINE
        )
        values = np.frombuffer(data, complex if b"Flags: complex" in header else float)
        return dict(zip(names, values.reshape(-1, len(names)).T, strict=True)), said


def phasor(time, voltage, frequency):
    """The peak phasor of one tone in a waveform."""
    window = np.sin(np.pi * (time - time[0]) / (time[-1] - time[0])) ** 8
    mixed = voltage * window * np.exp(-2j * np.pi * frequency * time)
    return 2 * np.trapezoid(mixed, time) / np.trapezoid(window, time)


def read(text, dialect=None, ports=None):
    """The circuit of a deck given as text. A bar stands for a line break."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "deck.cir"
        path.write_text(
            text if "\n" in text else "* test\n" + text.replace("|", "\n") + "\n", encoding="utf-8"
        )
        return read_netlist(path, dialect=dialect, ports=ports)
