"""A commented spec to start from, for each kind of device."""

from netsynth.errors import InputError, suggestion

_PROCESS = """
[process]
# capacitance = ["5 fF", "10 pF"]     # what can be made
# inductance = ["50 pH", "5 nH"]
# capacitance_step = "0.5 fF"         # tuned values are rounded to this
# ground_capacitance = "2 fF"         # at each end of each coupling capacitor
# loss_tangent = 1e-4
"""

_CIRCULATING = """\
signal = "5 GHz"                      # ports A and C
idler = "7 GHz"                       # port B
bandwidth = "250 MHz"
# direction = "forward"               # A to C to B to A; or "reverse"

[prototype]
# order = 3                           # resonators behind each port; 1 is the bare circulator
# ripple = "0.04 dB"                  # sets the return loss and the isolation

[coupler]
# type = "mutual"                     # or "rf-squid", with real junctions
# inductance = "0.2 nH"               # of the core resonators A and C
# idler_inductance = "0.175 nH"       # of the core resonator B

[circuit]
# impedances = ["30 ohm", "30 ohm"]   # from the core outwards, the core left out
# idler_impedances = ["30 ohm", "30 ohm"]
"""

_BODIES = {
    "filter": """\
signal = "5 GHz"                      # the centre of the band
bandwidth = "500 MHz"

[prototype]
# response = "chebyshev"              # or "butterworth", which has no ripple
# order = 3                           # the number of resonators
# ripple = "0.1 dB"

[circuit]
# topology = "coupled"                # or "ladder", "lines"
# resonators = "shunt"                # or "series", "quarter-wave", "half-wave"; or a list
# inverters = "capacitive"            # or "inductive", "quarter-wave"; or a list
# impedances = ["40 ohm", "30 ohm", "40 ohm"]
# port_impedance = "50 ohm"
""",
    "converter": """\
signal = "5 GHz"
idler = "7 GHz"                       # the pump is at the difference
bandwidth = "250 MHz"

[prototype]
# response = "chebyshev"              # or "butterworth", which has no ripple
# order = 4                           # resonators from port to port
# ripple = "0.04 dB"                  # sets the return loss

[coupler]
# type = "dc-squid"                   # or "mutual", "rf-squid", "inductor", ...
# model = "junctions"                 # real junctions and a flux line, not a pumped inductor
# critical_current = "2.74 uA"        # both junctions together
# flux_bias = 0.224                   # flux quanta
# series_inductance = "1.2 nH"        # from the SQUID to each core resonator

[circuit]
# impedances = ["35 ohm"]             # from the core outwards, the core left out
# idler_impedances = ["45 ohm"]
""",
    "amplifier": """\
signal = "5 GHz"
bandwidth = "500 MHz"
gain = "20 dB"
# idler = "7 GHz"                     # for a second port; without it the amplifier is degenerate
# p1db = "-110 dBm"                   # input compression point; sizes a junction array

[prototype]
# response = "chebyshev"              # or "legendre"; or "butterworth", which has no ripple
# order = 3                           # resonators on each side
# ripple = "0.5 dB"

[coupler]
# type = "dc-squid"                   # or "snake", "snail", "junction"; with an idler, "mutual", "rf-squid"
# model = "junctions"                 # real junctions and a flux line, not a pumped inductor
# critical_current = "3.73 uA"        # both junctions together
# flux_bias = 0.3                     # flux quanta

[circuit]
# topology = "coupled"                # or "ladder", "lines"
# impedances = ["20 ohm", "20 ohm"]   # from the core outwards, the core left out
# port_impedance = "50 ohm"
""",
    "circulator": _CIRCULATING,
    "isolator": _CIRCULATING.replace("# port B", "# port B, which is terminated"),
    "match": """\
signal = "5 GHz"
# bandwidth = "500 MHz"               # left out: as wide as the load allows

[load]
resistance = "200 ohm"
capacitance = "1 pF"                  # or an inductance, or both
# connection = "shunt"                # or "series"

[prototype]
# order = 3                           # resonators, the load's included
# ripple = "0.1 dB"
""",
    "graph": """\
# bandwidth = "100 MHz"               # the band to plot and verify

[[mode]]
name = "A"
frequency = "5 GHz"
port_rate = "100 MHz"                 # leave it out for a mode with no port
# loss_rate = "1 MHz"
# impedance = "20 ohm"

[[mode]]
name = "B"
frequency = "7.3 GHz"
port_rate = "100 MHz"

[[edge]]
modes = ["A", "B"]
kind = "conversion"                   # or "passive", "amplification"
rate = "100 MHz"
# phase = "90 deg"
""",
}


def starting_spec(kind: str) -> str:
    """A spec that designs as it stands, with the most used optional keys commented out.

    >>> starting_spec("filter").splitlines()[1]
    'kind = "filter"'
    """
    name = kind.strip().casefold()
    if name not in _BODIES:
        raise InputError(f"{kind!r} is no kind of device. {suggestion(kind, _BODIES)}")
    heading = "# Keys that are commented out are chosen for you. docs/spec.md describes every key."
    return f'{heading}\nkind = "{name}"\n{_BODIES[name]}{_PROCESS}'
