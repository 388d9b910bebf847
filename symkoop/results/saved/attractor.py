"""What the pilot run found, under the names that it has in a saved file.

A saved result follows trajectories but draws no more samples, so the sampler is left out.
"""

import math
from typing import Any

import numpy as np

from symkoop.attractor.base import Attractor, Ranges
from symkoop.attractor.chaos import Chaos
from symkoop.attractor.closed_orbit import ClosedOrbit
from symkoop.attractor.equilibrium import Equilibrium, FixedPoint
from symkoop.attractor.stochastic import Stochastic
from symkoop.attractor.torus import Torus
from symkoop.attractor.undetermined import Undetermined
from symkoop.codegen.chart_source import CHARTS
from symkoop.dynamics.integration import Integration, Stepper
from symkoop.dynamics.kinds import dynamics_of
from symkoop.equations.system import System
from symkoop.results.summary import complex_pairs
from symkoop.sampling.embedding import TIME, Chart, Embedding
from symkoop.sampling.noise.embedding import NoisyEmbedding
from symkoop.support.arrays import Real

_KINDS = {kind.regime: kind for kind in (ClosedOrbit, Torus, Chaos, Undetermined, Stochastic)}


def attractor_fields(attractor: Attractor) -> dict[str, Any]:
    rest = attractor.point if isinstance(attractor, Equilibrium) else None
    integration, stepper = attractor.integration, attractor.integration.stepper
    return {
        "regime": attractor.regime,
        "equilibrium": rest
        and {
            "state": rest.state,
            "eigenvalues": complex_pairs(rest.eigenvalues),
            "structural": rest.structural,
        },
        "orbit": _orbit_fields(attractor) if isinstance(attractor, ClosedOrbit) else None,
        "conserved": attractor.conserved,
        "left_out": attractor.left_out,
        "ranges": attractor.ranges and list(vars(attractor.ranges).values()),
        "locking": attractor.locking,
        "stimulus_end": attractor.stimulus_end,
        "rate": attractor.rate,
        "period": attractor.period,
        "lyapunov": attractor.lyapunov,
        "lyapunov_error": attractor.lyapunov_error,
        "longest_orbit": getattr(attractor, "longest_orbit", None),
        "angles": list(integration.angles.items()),
        "own_embedding": attractor.embedding.own,
        "charts": list(map(_chart_fields, attractor.embedding.charts)),
        "metric": getattr(attractor.embedding, "metric", None),
        "integrator": {
            "stiff": stepper.stiff,
            "tolerance": integration.tolerance,
            "scale": stepper.scale,
            "floor": stepper.floor,
            "reach": stepper.max_change,
            "step": stepper.step,
            "pace": integration.step_rate,
            "anchor": integration.anchor,
            "winding": integration.winding,
            "joined": integration.joined,
            "marks": integration.breakpoints,
            "logarithms": integration.logarithms,
            "early_reach": integration.longest_early_step,
        },
    }


def read_attractor(stored: dict[str, Any], system: System) -> Attractor:
    """Raises an error of any kind unless every number is in range and fits the system."""
    size, regime, own = len(system.state_names), stored["regime"], bool(stored["own_embedding"])
    if system.delays:  # the history's states follow the system's own
        size = dynamics_of(system).holding(len(stored["integrator"]["anchor"]) - 1).size
    if regime not in ([Equilibrium.regime] if stored["equilibrium"] else _KINDS):
        raise ValueError("the regime is unknown")
    angles = {_index(index, size): positive(turn, "angles") for index, turn in stored["angles"]}
    columns = len(system.embedding or ()) if own else size
    charts = tuple(_chart(each, columns) for each in stored["charts"])
    common: dict[str, Any] = {
        "integration": _integration(stored["integrator"], size, angles),
        "lyapunov": math.nan if stored["lyapunov"] is None else float(stored["lyapunov"]),
        "lyapunov_error": _lyapunov_error(stored),
        "conserved": tuple(map(str, stored.get("conserved", ()))),
        "left_out": tuple(map(str, stored.get("left_out", ()))),
        **_ranges(stored, len(system.state_names)),
        **(_orbit(stored["orbit"]) if stored.get("orbit") else {}),
    }
    if stored["equilibrium"]:
        return Equilibrium(point=_fixed_point(stored["equilibrium"], size), **common)
    if not charts:
        raise ValueError("the embedding is empty")
    embedding = Embedding(charts, own)
    if _KINDS[regime] is Stochastic:
        shape = (embedding.dimension,) * 2
        metric = None if stored["metric"] is None else _numbers(stored, "metric", *shape)
        embedding = NoisyEmbedding(charts, metric=metric)
    common["embedding"] = embedding
    if stored.get("longest_orbit") is not None:
        common["longest_orbit"] = positive(stored["longest_orbit"], "longest_orbit")
    return _KINDS[regime](
        rate=positive(stored["rate"], "rate"),
        period=positive(stored["period"], "period"),
        **common,
    )


def positive(value: Any, name: str) -> float:
    if not 0 < float(value) < math.inf:
        raise ValueError(f"'{name}' is out of range")
    return float(value)


def _lyapunov_error(stored: dict[str, Any]) -> float:
    """Older files have none, which matters only where the exponent is a time average."""
    is_average = stored["regime"] in (Chaos.regime, Undetermined.regime)
    error = stored.get("lyapunov_error", None if is_average else 0.0)
    return math.nan if error is None else float(error)


def _ranges(stored: dict[str, Any], size: int) -> dict[str, Any]:
    """Older versions have none of these. A running total's range is stored as null."""
    ranges, locking, end = map(stored.get, ("ranges", "locking", "stimulus_end"))
    return {
        "ranges": ranges and Ranges(*np.array(ranges, float).reshape(3, size)),
        "locking": locking and (int(locking[0]), int(locking[1])),
        "stimulus_end": end and positive(end, "stimulus_end"),
    }


def _orbit_fields(orbit: ClosedOrbit) -> dict[str, Any]:
    exponents = None if orbit.exponents is None else complex_pairs(orbit.exponents)
    return {"period_error": orbit.period_error, "exponents": exponents}


def _orbit(stored: dict[str, Any]) -> dict[str, Any]:
    """An exponent too negative to be computed is stored as null."""
    pairs = stored["exponents"]
    exponents = pairs and [complex(-math.inf if x is None else x, y or 0) for x, y in pairs]
    return {
        "period_error": float(_numbers(stored, "period_error")),
        "exponents": None if pairs is None else np.array(exponents, complex),
    }


def _chart_fields(chart: Chart) -> dict[str, Any]:
    return {
        "kind": chart.kind,
        "name": chart.name,
        "column": None if chart.source == TIME else chart.source,
        "minus": chart.partner,
        "centre": chart.centre,
        "width": chart.width,
        "gain": chart.gain,
    }


def _chart(stored: dict[str, Any], columns: int) -> Chart:
    if stored["kind"] not in CHARTS:
        raise ValueError("a chart is of an unknown kind")
    return Chart(
        kind=stored["kind"],
        name=str(stored["name"]),
        source=TIME if stored["column"] is None else _index(stored["column"], columns),
        partner=None if stored["minus"] is None else _index(stored["minus"], columns),
        centre=float(_numbers(stored, "centre")),
        width=positive(stored["width"], "width"),
        gain=float(_numbers(stored, "gain")),
    )


def _fixed_point(stored: dict[str, Any], size: int) -> FixedPoint:
    eigenvalues = _numbers(stored, "eigenvalues", len(stored["eigenvalues"]) or 1, 2) @ np.array(
        [1, 1j]
    )
    structural = _index(stored.get("structural", 0), size + 1)
    return FixedPoint(_numbers(stored, "state", size), eigenvalues, structural)


def _integration(stored: dict[str, Any], size: int, angles: dict[int, float]) -> Integration:
    stepper = Stepper(
        stiff=bool(stored["stiff"]),
        scale=_numbers(stored, "scale", size),
        floor=_numbers(stored, "floor", size),
        max_change=_numbers(stored, "reach", size + 1),
        step=positive(stored["step"], "step"),
    )
    winding, joined = (tuple(_index(i, size) for i in stored[key]) for key in ("winding", "joined"))
    if not {*joined} <= {*winding} <= {*angles}:
        raise ValueError("a state that winds is not an angle")
    return Integration(
        stepper=stepper,
        tolerance=positive(stored["tolerance"], "tolerance"),
        anchor=_numbers(stored, "anchor", size + 1),
        angles=angles,
        step_rate=float(_numbers(stored, "pace")),
        winding=winding,
        joined=joined,
        logarithms=tuple(_index(i, size) for i in stored.get("logarithms", ())),
        breakpoints=tuple(_numbers(stored, "marks", len(stored["marks"])).tolist()),
        longest_early_step=positive(stored["early_reach"], "early_reach"),
    )


def _numbers(stored: dict[str, Any], name: str, *shape: int) -> Real:
    values = np.array(stored[name], float)
    if values.shape != shape or not np.isfinite(values).all():
        raise ValueError(f"'{name}' does not fit the equations")
    return values


def _index(value: Any, count: int) -> int:
    if type(value) is not int or not 0 <= value < count:
        raise ValueError("an index does not fit the equations")
    return value
