"""A second opinion on "met" that shares nothing with the tuner or its solver.

The mask is worked out again from the spec. The response comes from the full nodal matrix, and stability from
stepping flux and charge through one pump period. It takes Chebyshev specs whose circuits are lossless,
with one pump frequency at most.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.linalg import expm, null_space
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from netsynth.circuit import Capacitor, Inductor, Line, ModulatedInductor, Mutual, PumpedSquid

_POINTS = 500
_SIDEBANDS = 14
_SAMPLES = 128
_STEPS_A_CYCLE = 40
# These put a quarter-wave amplifier about 0.02 dB from its true gain.
_SECTIONS = 40


def lumped(circuit):
    """The circuit with each line, whose two ends must share their return, as a ladder of pi sections."""
    parts = [part for part in circuit.elements if not isinstance(part, Line)]
    for line in circuit.of_type(Line):
        first, common, last, other = line.nodes
        assert common == other
        nodes = [first, *(f"{line.name}_{k}" for k in range(1, _SECTIONS)), last]
        delay = line.delay / _SECTIONS
        for k, ends in enumerate(pairwise(nodes)):
            parts.append(Inductor(f"L{line.name}_{k}", ends, delay * line.impedance))
            for side, end in zip("ab", ends, strict=True):
                if end != common:
                    parts.append(
                        Capacitor(f"C{line.name}_{k}{side}", (end, common), delay / line.impedance / 2)
                    )
    return replace(circuit, elements=tuple(parts))


class Equations:
    """C x'' + G x' + K(t) x = i for the node fluxes x."""

    def __init__(self, circuit):
        self.circuit = circuit
        (self.pump,) = circuit.pump_frequencies or (None,)
        capacitors = circuit.of_type(Capacitor)
        self.coils = [
            e for e in circuit.elements if isinstance(e, Inductor | ModulatedInductor | PumpedSquid)
        ]
        assert len(capacitors) + len(self.coils) + len(circuit.of_type(Mutual)) == len(circuit.elements)
        across = self._incidence(capacitors)
        self.c = across * [part.capacitance for part in capacitors] @ across.T
        self.taps = self._incidence(circuit.ports) / np.sqrt([port.impedance for port in circuit.ports])
        self.g = self.taps @ self.taps.T

    def _incidence(self, parts):
        return np.array([[(n == p.nodes[0]) - (n == p.nodes[1]) for p in parts] for n in self.circuit.nodes])

    def stiffness(self, angles):
        """K at these phases of the pump."""

        def swing(part):
            return sum(tone.amplitude * np.cos(angles + tone.phase) for tone in getattr(part, "tones", ()))

        inductance = np.zeros((angles.size, len(self.coils), len(self.coils)))
        for k, coil in enumerate(self.coils):
            if isinstance(coil, PumpedSquid):
                inductance[:, k, k] = coil.unbiased_inductance / np.cos(
                    np.pi * (coil.flux_bias + swing(coil))
                )
            else:
                inductance[:, k, k] = coil.inductance + swing(coil)
        for mutual in self.circuit.of_type(Mutual):
            j, k = (self.coils.index(self.circuit[name]) for name in mutual.inductors)
            inductance[:, j, k] = inductance[:, k, j] = mutual.inductance + swing(mutual)
        across = self._incidence(self.coils)
        return across @ np.linalg.inv(inductance) @ across.T

    def decibels(self, frequencies):
        """|S| in photons, as [frequency, output, input]."""
        orders = np.arange(-_SIDEBANDS, _SIDEBANDS + 1) if self.pump else np.zeros(1, int)
        series = np.fft.fft(self.stiffness(2 * np.pi * np.arange(_SAMPLES) / _SAMPLES), axis=0) / _SAMPLES
        series[np.abs(series) < 1e-14 * np.abs(series).max()] = 0
        k = np.block([[series[row - column] for column in orders] for row in orders])
        g, c = (np.kron(np.eye(orders.size), part) for part in (self.g, self.c))
        matrix = csc_array((k != 0) | (g != 0) | (c != 0), dtype=complex)
        rows, columns = matrix.tocoo().coords
        k, g, c = (part[rows, columns] for part in (k, g, c))
        offsets = np.array([port.offset for port in self.circuit.ports])
        own = np.array([orders * (self.pump or 0) - offset for offset in offsets])
        taps = np.column_stack(
            [np.kron(np.abs(row) < 1, tap) for row, tap in zip(own, self.taps.T, strict=True)]
        )
        s = []
        for frequency in frequencies:
            jw = np.repeat(2j * np.pi * (frequency + orders * (self.pump or 0)), len(self.c))
            matrix.data[:] = k + jw[rows] * (g + jw[rows] * c)
            flux = splu(matrix).solve(taps.astype(complex))
            root = np.sqrt(np.abs(frequency + offsets))
            s.append((2 * taps.T @ (jw[:, None] * flux) - np.eye(offsets.size)) * root / root[:, None])
        return 20 * np.log10(np.abs(s) + 1e-30)

    def largest_multiplier(self, fastest):
        """The largest factor by which a disturbance grows in one pump period."""
        # A node with no capacitance obeys an equation of first order, or of none if it has no port either.
        scale = 2 * np.pi * fastest
        c, g = self.c * scale**2, self.g * scale
        unit = np.abs(c).max()
        algebraic = null_space(np.vstack([c, g]) / unit, rcond=1e-9)
        first = null_space(np.vstack([c / unit, algebraic.T]), rcond=1e-9)
        second = null_space(np.vstack([first.T, algebraic.T, np.zeros((1, len(c)))]))
        basis, n, m = np.hstack([second, first]), second.shape[1], first.shape[1]
        c, g = (basis.T @ part @ basis / unit for part in (c, g))
        mass = np.block([[np.eye(n), np.zeros((n, n + m))], [np.zeros((n + m, n)), g[:, n:], c[:, :n]]])
        steps = _STEPS_A_CYCLE * int(np.ceil(max(fastest / self.pump, 4)))
        propagator = np.eye(2 * n + m)
        for k in self.stiffness(2 * np.pi * (np.arange(steps) + 0.5) / steps) / unit:
            k = k - k @ algebraic @ np.linalg.solve(algebraic.T @ k @ algebraic, algebraic.T @ k)
            force = np.block([[np.zeros((n, n + m)), np.eye(n)], [-basis.T @ k @ basis, -g[:, :n]]])
            propagator = expm(np.linalg.solve(mass, force) * scale / (self.pump * steps)) @ propagator
        return np.abs(np.linalg.eigvals(propagator)).max()


def recheck(spec, circuit):
    """Why the circuit does not meet the spec, or "" if it does."""
    equations, ripple = Equations(lumped(circuit)), spec.prototype.ripple
    if equations.pump and equations.largest_multiplier(max(spec.signal, spec.idler or 0)) > 1 + 1e-5:
        return "It oscillates."
    db = equations.decibels(spec.signal + spec.bandwidth * np.linspace(-0.5, 0.5, _POINTS))
    if spec.kind == "amplifier":
        lowest = spec.gain - ripple * (spec.prototype.order % 2)
        excess = np.abs(db[:, 0, 0] - lowest - ripple / 2).max() - ripple / 2 - 0.1
    elif spec.kind == "filter":
        excess = -db[:, 1, 0].min() - ripple - 0.05
    else:
        paths = [(0, 0), (1, 1)] + [(2, 2), (0, 2), (2, 1), (1, 0)] * (spec.kind == "circulator")
        excess = max(db[:, j, k].max() for j, k in paths) - 10 * np.log10(1 - 10 ** (-ripple / 10)) - 1
    return "" if excess <= 0 else f"It misses by {excess:.3g} dB."
