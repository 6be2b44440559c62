import numpy as np
import pytest

from netsynth.circuit import (
    Block,
    Capacitor,
    Circuit,
    Inductor,
    Line,
    ModulatedInductor,
    Mutual,
    Parameter,
    Port,
    PumpedSquid,
    SampledNetwork,
    Tone,
)
from netsynth.errors import InputError

COILS = [Inductor(f"L{k}", (k, 0), 1e-9) for k in (1, 2, 3)]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Capacitor("C1", (1, 0), -1e-15), "capacitor C1: capacitance must be positive"),
        (lambda: Capacitor("C1", (1, 0), "1 pF"), "finite number"),
        (lambda: Capacitor("C1", (1, 1), 1e-12), "both ends"),
        (lambda: Line("T", (1, 2), 50, 1e-11), "needs 4 nodes"),
        (lambda: ModulatedInductor("L", (1, 0), 1e-9, Tone(1e9, 1e-9)), "through zero"),
        (lambda: PumpedSquid("SQ", (1, 0), 1e-6, 0.4, Tone(1e9, 0.1)), "half a quantum"),
        (lambda: Circuit([*COILS, Inductor("l1", (1, 0), 1e-9)]), "letter case"),
        (lambda: Circuit(COILS, [Port("P", ("in", 0))]), "which no element touches"),
        (lambda: Circuit([*COILS, Mutual("M", ("L1", "L9"), 1e-10)]), "names L9"),
        (lambda: Circuit([*COILS, Mutual("M", ("L1", "L2"), 6e-10, Tone(1e9, 5e-10))]), "k above 1"),
        (
            lambda: Circuit([*COILS, Mutual("Ma", ("L1", "L2"), 8e-10), Mutual("Mb", ("L1", "L3"), 8e-10)]),
            "Ma, Mb",
        ),
        (lambda: SampledNetwork([2e9, 1e9], np.zeros((2, 1, 1)), [50]), "rising"),
    ],
)
def test_impossible_parts_are_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_changing_values_leaves_the_original_alone():
    circuit = Circuit([*COILS, Mutual("M", ("L1", "L2"), tones=Tone(1e9, 1e-10))])
    changes = {Parameter("L1", "inductance"): 2e-9, Parameter("M", "phase", 0): 1.0}
    changed = circuit.with_values(changes)
    assert {parameter: changed.value(parameter) for parameter in changes} == changes
    assert (circuit["L1"].inductance, circuit["M"].tones[0].phase) == (1e-9, 0)
    with pytest.raises(InputError, match="Did you mean 'inductance'"):
        circuit.value(Parameter("L1", "inductence"))


@pytest.mark.parametrize(("rule", "beyond"), [("hold", 0.5j), ("open", 1), ("short", -1), ("matched", 0)])
def test_a_blocks_rule_applies_only_outside_its_range(rule, beyond):
    block = Block("N", (1, 0), SampledNetwork([1e9, 2e9], [[[0.1j]], [[0.5j]]], [50]), rule)
    np.testing.assert_allclose(block.scattering([1.5e9, -1.5e9, 3e9])[:, 0, 0], [0.3j, -0.3j, beyond])
