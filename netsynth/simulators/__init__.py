"""Run outside simulators on the exported decks, and measure S-parameters from their waveforms."""

from netsynth.simulators.programs import SIMULATORS, find_program
from netsynth.simulators.verification import Verification, verify

__all__ = ["SIMULATORS", "Verification", "find_program", "verify"]
