"""The `@` options that bear on the flow. The others are for XPPAUT's solvers and windows."""

import math

from symkoop.equations.model.syntax import Declaration, Node, Noise, full_turn, number
from symkoop.equations.readers.xppaut.declarations import Declarations
from symkoop.equations.readers.xppaut.text import OdeFile, Text
from symkoop.equations.readers.xppaut.values import listed_number


def last_option(found: Declarations, key: str) -> Text | None:
    return next((value for name, value in reversed(found.options) if name == key), None)


def start_time(found: Declarations) -> float:
    return float(listed_number("t0", last_option(found, "t0")))


def _method(found: Declarations) -> str | None:
    methods = [value for key, value in found.options if key.startswith("meth")]
    return methods[-1].string.lower() if methods else None


def is_discrete(found: Declarations) -> bool:
    """Under the method 'discrete', x'=… gives the next value, as x(t+1)=… always does."""
    if (_method(found) or "").startswith(("d", "0")):
        return True
    if 0 < len(found.maps) < len(found.equations):
        raise found.maps[0].place.error(
            "this is a map, but other equations give rates, and a file cannot mix maps and rates. "
            "If all are maps, as XPPAUT takes them, add @ meth=discrete."
        )
    return bool(found.maps)


def angles(found: Declarations) -> list[Declaration]:
    states = {each.name.lower(): each.name for each in found.equations}
    folded = {}
    for key, value in found.options:
        if key == "fold" and value.string.lower() in states:
            state = states[value.string.lower()]
            folded[state] = value.place()
        elif key == "fold":
            value.warn(f"fold={value.string[:40]} is ignored, since that is not a state.")
    period = _period(last_option(found, "tor_per")) if folded else full_turn()
    return [Declaration(state, period, place) for state, place in folded.items()]


def noises(found: Declarations, source: OdeFile) -> list[Noise]:
    """XPPAUT holds a noise fixed through each step, so its method decides how the noise is read.

    Euler's method then tends to Itô's solution. Modified Euler, Runge-Kutta (the default) and
    backward Euler tend to Stratonovich's. The other methods do not integrate white noise.
    """
    given = _method(found)
    method = given or "rungekutta"
    if found.noises and method[0] not in "emrb":
        source.warn(
            found.noises[0].place,
            f"XPPAUT's method '{method[:40]}' does not integrate white noise. Here the noise is "
            "read as under @ meth=euler, in Itô's sense.",
        )
    caution = (
        "this noise is read in Stratonovich's sense, to which XPPAUT's "
        f"{'' if given else 'default '}method '{method[:40]}' tends. For Itô's, add @ meth=euler."
    )
    return [Noise(each.name, method[0] in "mrb", each.place, caution) for each in found.noises]


def _period(given: Text | None) -> Node:
    """XPPAUT takes only a number here, so 6.28 or 6.283185 stands for 2π."""
    if given is None:
        return full_turn()
    text = listed_number("tor_per", given)
    decimals = len(text.partition(".")[2])
    if decimals >= 2 and abs(float(text) - math.tau) < max(10.0**-decimals, 1e-6):
        return full_turn(given.place())
    return number(text, given.place())


def warn_of_backward_time(found: Declarations) -> None:
    step = last_option(found, "dt")
    if step is not None and step.string.startswith("-"):
        step.warn(
            "a negative dt makes XPPAUT run backward in time, but the flow is analysed forward. "
            "For the backward flow, change the sign of each equation."
        )
