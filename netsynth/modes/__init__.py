"""Coupled-mode graphs, and their mathematics."""

from netsynth.modes.chains import (
    Arm,
    Rates,
    amplifier,
    chain,
    chain_coefficients,
    circulator,
    decrement_bandwidth,
    rates,
)
from netsynth.modes.equations import (
    is_stable,
    kron_reduce,
    loaded_q,
    matrix,
    poles,
    port_admittance,
    scattering,
)
from netsynth.modes.graph import Amplitude, Edge, EdgeKind, Mode, ModeGraph

__all__ = [
    "Amplitude",
    "Arm",
    "Edge",
    "EdgeKind",
    "Mode",
    "ModeGraph",
    "Rates",
    "amplifier",
    "chain",
    "chain_coefficients",
    "circulator",
    "decrement_bandwidth",
    "is_stable",
    "kron_reduce",
    "loaded_q",
    "matrix",
    "poles",
    "port_admittance",
    "rates",
    "scattering",
]
