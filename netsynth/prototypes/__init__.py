"""Low-pass prototypes, computed by Cauer synthesis."""

from netsynth.prototypes.lowpass import RESPONSES, Prototype, prototype

__all__ = ["RESPONSES", "Prototype", "prototype"]
