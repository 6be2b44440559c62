import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsynth.errors import InputError
from netsynth.units import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        *(
            (text, "Hz", 5e9)
            for text in ("5GHz", "5 ghz", "5000 MHz", "5000 mhz", "5000MHZ", "5e9", 5e9, "5\u00a0GHz")
        ),
        *((text, "A", 2.74e-6) for text in ("2.74 uA", "2.74\u00b5A", "2.74 \u03bcA", "2740 NA", 2.74e-6)),
        *((text, "ohm", 50) for text in ("50 ohm", "50 Ohms", "50\u03a9", "50 \u2126", 50, "0.05 kohm")),
        ("1 Mohm", "ohm", 1e6),
        ("1 mohm", "ohm", 1e-3),
        ("100 FF", "F", 1e-13),
        ("\u2212110 dBm", "dBm", -110),
    ],
)
def test_spellings(typed, unit, value):
    assert parse_quantity(typed, unit) == value


@pytest.mark.parametrize(
    ("typed", "unit", "cause"),
    [
        ("5,2 GHz", "Hz", "comma"),
        (5, "Hz", "no unit"),
        ("250 mHz", "Hz", "millihertz"),
        ("3 nH", "Hz", "is an inductance, but a frequency"),
        ("1 MOHM", "ohm", "ambiguous"),
        ("5 furlongs", "Hz", "unknown unit"),
        (0.3, "H", "no unit"),
        (True, "dB", "is not"),
        (float("nan"), "dB", "is not"),
        ("1e999 Hz", "Hz", "too large"),
    ],
)
def test_refusals_name_the_cause(typed, unit, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(typed, unit)


@given(st.floats(1e-17, 1e-3), st.sampled_from(["F", "H", "A", "s"]))
def test_what_is_printed_reads_back(value, unit):
    assert parse_quantity(format_quantity(value, unit, 12), unit) == pytest.approx(value, rel=1e-11, abs=0)
