"""Choosing tones and reading their amplitudes, on waveforms made of known lines."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.agreement import deck, textbook
from examples.paper.printed import converter as printed_converter
from netsynth.analysis import simulate
from netsynth.simulators.band import band_of
from netsynth.simulators.tones import Mixing, grouped, spread_over
from netsynth.simulators.waveforms import RESOLVED_BINS, Waveforms


def test_a_small_line_is_read_beside_a_pump_a_million_times_larger():
    lines, phasors = np.array([4.735e9, 4.75e9, 4.765e9, 14.25e9]), np.array([1 + 2j, 1e6j, 3, 1e4])
    times = 33e-9 + 1e-12 * np.arange(100_000)
    values = (phasors @ np.exp(2j * np.pi * np.outer(lines, times))).real + 50
    found = Waveforms(times[0], 1e-12, values[None]).amplitudes(
        np.array([lines[0], -lines[2]]), np.concatenate([lines[:3], -lines[:3]])
    )
    assert 2 * found[0] == pytest.approx([1 + 2j, 3], abs=1e-4)


def groups_of(circuit, frequencies):
    return grouped(Mixing.of(circuit), np.array(frequencies), 50e-9)


def test_tones_that_sum_to_a_multiple_of_the_pump_do_not_share_a_plain_run():
    for group in groups_of(printed_converter(), [4.88e9, 4.94e9, 5.12e9]):
        assert group.cycled or not {0, 2} <= set(group.members)


def test_tones_a_pump_apart_never_share_a_run():
    assert sorted(group.members for group in groups_of(printed_converter(), [4.9e9, 6.9e9])) == [(0,), (1,)]


@pytest.mark.parametrize(("name", "phases"), [("amplifier-degenerate", 2), ("amplifier-junctions", 3)])
@pytest.mark.parametrize("frequency", [5e9, 5.00001e9])
def test_a_signal_at_half_the_pump_is_run_at_several_phases(name, phases, frequency):
    (group,) = groups_of(textbook(name), [frequency])
    assert len(group.phases) == phases


@pytest.mark.parametrize("name", ["converter", "amplifier-nondegenerate", "graph-directional-amplifier"])
def test_every_wanted_line_is_resolved_from_every_low_mixing_product(name):
    circuit = textbook(name)
    frequencies = np.linspace(*circuit.band, 41)
    groups = groups_of(circuit, frequencies)
    assert sorted(k for group in groups for k in group.members) == list(range(41))
    pumps = circuit.pump_frequencies
    shifts = np.unique(np.round(np.array(list(itertools.product((-1, 0, 1), repeat=len(pumps)))) @ pumps))
    for group in groups:
        own = frequencies[list(group.members)]
        lines = np.add.outer(own, shifts).ravel()
        lines = lines if group.cycled else np.append(lines, -lines)
        for wanted in np.add.outer(own, [port.offset for port in circuit.ports]).ravel():
            assert np.sum(np.abs(lines - wanted) < 0.999 * RESOLVED_BINS / group.record) == 1


def test_default_tones_span_the_band_and_share_one_run():
    circuit = textbook("amplifier-degenerate")
    (low, high), tones = circuit.band, spread_over(Mixing.of(circuit), circuit.band, 7)
    assert low <= tones[0] < low + (high - low) / 7
    assert high - (high - low) / 7 < tones[-1] <= high
    assert len(groups_of(circuit, tones)) == 1


@pytest.mark.parametrize(("name", "centre"), [("jpa", 4.75e9), ("flux-jpa", 9.75e9)])
def test_a_deck_with_no_band_is_measured_where_it_has_gain(name, centre):
    low, high = band_of(deck(name))
    assert low < centre < high
    assert simulate(deck(name), np.linspace(low, high, 6)).db.min() > 3


def test_a_converter_with_no_band_is_measured_where_it_converts():
    assert band_of(replace(printed_converter(), band=None)) == pytest.approx((4.82e9, 5.19e9), abs=0.03e9)
