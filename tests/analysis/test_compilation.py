import os
import subprocess
import sys
from pathlib import Path

DECK = Path(__file__).parents[2] / "examples" / "decks" / "snake-amplifier.cir"


def test_only_the_first_run_compiles_and_it_says_so(tmp_path):
    command = [sys.executable, "-m", "netsynth", "simulate", DECK, "--port", "R1", "--freq", "4.6GHz"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True) for _ in range(2)
    )
    assert first.stderr.count("compiling the solver") == 1
    assert second.stderr == ""
    assert first.stdout == second.stdout
