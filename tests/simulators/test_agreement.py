"""Real simulators against the computed response. benchmarks/agreement.py has the longer list."""

import json

import numpy as np
import pytest

from benchmarks import agreement
from benchmarks.agreement import lossy, textbook
from benchmarks.circuits import junction_line
from netsynth.analysis import simulate
from netsynth.circuit import Capacitor, Circuit, Inductor, Port, Transconductance
from netsynth.errors import SimulatorError, UnstableError
from netsynth.simulators import SIMULATORS, verification, verify
from netsynth.simulators.measurement import measure_once


def on(*simulators):
    marked = [pytest.param(name, marks=getattr(pytest.mark, name)) for name in simulators]
    return pytest.mark.parametrize("simulator", marked)


def assert_agrees(found):
    """The tolerance is on magnitudes, but the phases must be right too."""
    assert found.agrees, str(found)
    assert found.worst_complex < 0.005, str(found)


@on(*SIMULATORS)
def test_a_one_way_network_between_unequal_ports_against_its_closed_form(simulator):
    parts = [Capacitor("C", ("a", "0"), 1e-12), Transconductance("G", ("b", "0", "a", "0"), 0.1)]
    circuit = Circuit(parts, [Port("a", ("a", "0")), Port("b", ("b", "0"), 20)])
    frequencies = np.array([2e9, 1.5e9, 2e9])
    voltage = 2 / (1 + 2j * np.pi * frequencies * 50e-12)
    expected = np.array([[voltage - 1, 0 * voltage], [-0.1 * np.sqrt(50 * 20) * voltage, 1 + 0 * voltage]])
    found = verify(circuit, simulator, frequencies=frequencies)
    assert found.measured.s == pytest.approx(expected.transpose(2, 0, 1), abs=1e-3)
    assert_agrees(found)


@pytest.mark.ngspice
@pytest.mark.parametrize("name", ["filter", "amplifier-degenerate", "amplifier-lines", "amplifier-junctions"])
def test_tuned_designs_meet_their_specs_in_ngspice(name):
    agrees, cells = agreement.tuned_row(name, "ngspice", points=5)
    assert agrees, cells


@pytest.mark.ngspice
def test_an_amplifiers_idler_port_carries_the_conjugate_wave():
    assert_agrees(verify(textbook("amplifier-nondegenerate"), frequencies=[4.9e9, 5.05e9]))


@pytest.mark.ngspice
def test_tones_that_mix_onto_each_other_in_the_converter():
    assert_agrees(verify(textbook("converter"), frequencies=[4.88e9, 5.12e9]))


@pytest.mark.ngspice
@pytest.mark.parametrize("name", ["amplifier-degenerate", "amplifier-junctions"])
def test_a_signal_at_half_the_pump(name):
    assert_agrees(verify(textbook(name), frequencies=[4.9e9, 5e9, 5.1e9]))


@pytest.mark.ngspice
def test_a_lossy_amplifier():
    assert_agrees(verify(lossy("amplifier-degenerate")))


@pytest.mark.ngspice
def test_the_direction_of_a_lowered_circulator():
    circuit = textbook("graph-circulator")
    measured = measure_once(circuit, "ngspice", [5e9], step=0.5e-12, start=50e-9, stop=60e-9)[0]
    photons = np.abs(measured) ** 2 * 5e9 / np.array([5e9, 6.3e9, 8.4e9])
    assert photons == pytest.approx([0, 0, 1], abs=0.02)


@on("wrspice", "josim")
def test_the_junction_amplifier(simulator):
    assert_agrees(verify(textbook("amplifier-junctions"), simulator, frequencies=[4.8e9, 5.1e9]))


@on("ngspice")
def test_a_short_line_of_junctions(simulator):
    assert_agrees(verify(junction_line(3), simulator, frequencies=[5.3e9]))


@on("ngspice")
def test_compression_point(simulator):
    agrees, cells = agreement.compression_row(simulator)
    assert agrees, cells


@on("ngspice")
def test_oscillation_threshold(simulator):
    agrees, cells = agreement.threshold_row(simulator)
    assert agrees, cells


@pytest.mark.ngspice
def test_the_measurement_owes_nothing_to_the_prediction(monkeypatch):
    circuit = textbook("amplifier-degenerate")
    truth = verify(circuit, frequencies=[4.9e9])
    monkeypatch.setattr(verification, "simulate", lambda c, f: simulate(c.with_pumps_scaled(0.997), f))
    fooled = verify(circuit, frequencies=[4.9e9])
    assert np.array_equal(fooled.measured.s, truth.measured.s)
    assert truth.agrees
    assert not fooled.agrees
    assert "DISAGREES" in str(fooled)
    assert json.loads(json.dumps(fooled.summary()))["agrees"] is False


@pytest.mark.ngspice
def test_a_resonance_far_sharper_than_the_stated_band_gets_longer_runs_and_finer_steps():
    parts = [
        Capacitor("Cc", ("in", "a"), 0.5e-12),
        Capacitor("C", ("a", "0"), 4.5e-12),
        Inductor("L", ("a", "0"), 5e-9),
    ]
    circuit = Circuit(parts, [Port("in", ("in", "0"))], band=(0.5e9, 1.5e9))
    stages = []
    found = verify(circuit, frequencies=[1.005e9], progress=stages.append)
    assert_agrees(found)
    assert len(stages) > len(found.steps) > 3


@pytest.mark.ngspice
def test_an_oscillator_gives_no_numbers(monkeypatch):
    circuit = textbook("amplifier-degenerate").with_pumps_scaled(1.25)
    with pytest.raises(UnstableError):
        verify(circuit)
    monkeypatch.setattr(verification, "simulate", lambda c, f: simulate(c, f, check_stability=False))
    with pytest.raises(SimulatorError):
        verify(circuit, frequencies=[4.9e9])
