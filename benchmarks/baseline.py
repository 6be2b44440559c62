"""The baseline: the full sideband nodal matrix, its pattern built once, and sparse LU at each frequency."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netsynth.analysis import operating_point
from netsynth.circuit import Capacitor, Inductor, Junction, Mutual, Port, PumpedSquid, Resistor
from netsynth.units import REDUCED_FLUX_QUANTUM

_SAMPLES = 256


class Baseline:
    """For one pump, and lossless capacitors, inductors, mutuals, pumped SQUIDs, junctions and resistors.

    With flux as the unknown the matrix is K + jw G - w^2 C, so a frequency only rescales stored entries.
    """

    def __init__(self, circuit, orders):
        self.circuit, self.orders = circuit, np.asarray(orders)
        (self.pump,) = circuit.pump_frequencies
        self._index = {node: k for k, node in enumerate(circuit.nodes)}
        self._angle = 2 * np.pi * np.arange(_SAMPLES) / _SAMPLES
        parts = [self._stiffness(), self._conductance(), self._capacitance()]
        self.matrix = sparse.csc_array(sum(abs(part) for part in parts), dtype=complex)
        self.matrix.sort_indices()
        rows, columns = self.matrix.tocoo().coords
        self.k, self.g, self.c = (sparse.csr_array(part)[rows, columns] for part in parts)
        self.sideband = columns % self.orders.size
        own = [list(self.orders).index(round(port.offset / self.pump)) for port in circuit.ports]
        self.own = np.array(own)
        picked = self._incidence(circuit.ports)[:, np.arange(len(own)) * self.orders.size + own]
        self.waves = picked.toarray().astype(complex) / np.sqrt([port.impedance for port in circuit.ports])

    def sweep(self, frequencies):
        """S[frequency, output, input]."""
        s = np.empty((len(frequencies), self.own.size, self.own.size), complex)
        for point, frequency in enumerate(frequencies):
            jw = 2j * np.pi * (frequency + self.orders * self.pump)
            at_entry = jw[self.sideband]
            self.matrix.data[:] = self.k + at_entry * (self.g + at_entry * self.c)
            s[point] = 2 * jw[self.own, None] * (self.waves.T @ splu(self.matrix).solve(self.waves))
        return s - np.eye(self.own.size)

    def _incidence(self, parts):
        matrix = sparse.dok_array((len(self._index), len(parts)))
        for column, part in enumerate(parts):
            for node, sign in zip(part.nodes, (1, -1), strict=True):
                if node in self._index:
                    matrix[self._index[node], column] = sign
        return sparse.kron(matrix, sparse.eye_array(self.orders.size), format="csc")

    def _linear(self, parts, values):
        incidence = self._incidence(parts)
        return (
            incidence @ sparse.diags_array(np.repeat(np.array(values, float), self.orders.size)) @ incidence.T
        )

    def _conductance(self):
        parts = [*self.circuit.ports, *self.circuit.of_type(Resistor)]
        return self._linear(
            parts, [1 / (p.impedance if isinstance(p, Port) else p.resistance) for p in parts]
        )

    def _capacitance(self):
        parts = self.circuit.of_type(Capacitor) + self.circuit.of_type(Junction)
        return self._linear(parts, [part.capacitance for part in parts])

    def _toeplitz(self, waveform):
        series = np.fft.fft(waveform) / _SAMPLES
        series[abs(series) < 1e-15 * abs(series).max()] = 0
        return series[np.subtract.outer(self.orders, self.orders)]

    def _swing(self, part):
        return sum(
            (tone.amplitude * np.cos(self._angle + tone.phase) for tone in part.tones), 0 * self._angle
        )

    def _stiffness(self):
        circuit, size, parts, blocks = self.circuit, self.orders.size, [], []
        for squid in circuit.of_type(PumpedSquid):
            parts.append(squid)
            blocks.append(
                self._toeplitz(np.cos(np.pi * (squid.flux_bias + self._swing(squid))))
                / squid.unbiased_inductance
            )
        point = operating_point(circuit)
        for junction in circuit.of_type(Junction):
            phase = sum(
                (p * np.exp(1j * self._angle * f / self.pump)).real
                for f, p in point.phase(junction.name).items()
            )
            parts.append(junction)
            blocks.append(self._toeplitz(np.cos(phase)) * junction.critical_current / REDUCED_FLUX_QUANTUM)
        for inductors, mutuals in circuit.coupled_groups:
            inductance = np.kron(np.diag([coil.inductance for coil in inductors]), np.eye(size)).astype(
                complex
            )
            by_coil = inductance.reshape(len(inductors), size, len(inductors), size)
            for mutual in mutuals:
                i, j = (inductors.index(circuit[name]) for name in mutual.inductors)
                by_coil[i, :, j] = by_coil[j, :, i] = self._toeplitz(mutual.inductance + self._swing(mutual))
            parts += inductors
            blocks.append(np.linalg.inv(inductance))
        coupled = {name for mutual in circuit.of_type(Mutual) for name in mutual.inductors}
        plain = [coil for coil in circuit.of_type(Inductor) if coil.name not in coupled]
        incidence = self._incidence(parts)
        pumped = incidence @ sparse.block_diag([sparse.csr_array(block) for block in blocks]) @ incidence.T
        return pumped + self._linear(plain, [1 / coil.inductance for coil in plain])
