"""The flows of Gilpin's `dysts` package as Systems, made from its own right-hand sides.

Only its `flows.py` and its parameters are read, so `pip install --no-deps dysts` is enough.
`python benchmarks/dysts_flows.py` prints what the pilot run makes of each listed flow.
"""

import importlib.util
import json
import sys
from functools import cache
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import sympy as sp

from symkoop import SymkoopError, System
from symkoop.attractor.survey import survey
from symkoop.dynamics.kinds import dynamics_of
from symkoop.support.options import Options

# fmt: off
LISTED = (
    "Blasius", "Chen", "Coullet", "GenesioTesi", "Halvorsen", "HyperBao", "HyperLu", "HyperWang",
    "ItikBanksTumor", "LiuChen", "LorenzCoupled", "MooreSpiegel", "PanXuZhou",
    "RabinovichFabrikant", "Rucklidge", "Sakarya", "ShimizuMorioka", "SprottD", "SprottH",
    "SprottK", "Thomas", "ThomasLabyrinth", "Tsucs2", "WindmiReduced", "YuWang",
)
# fmt: on
_FUNCTIONS = ("sin", "cos", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "sign", "pi")

_SYMBOLIC = SimpleNamespace(
    **{name: getattr(sp, name) for name in _FUNCTIONS},
    abs=sp.Abs,
    heaviside=sp.Heaviside,
)


class _Base:
    """Stands in for the package's base class, which needs libraries that are of no use here."""

    def rhs(self, states: Any, time: Any) -> Any:
        return self._rhs(*states, time, *self.param_list)


def load_flow(name: str) -> System:
    """The flow, with the package's parameters and start. Its states are x1, x2, …"""
    entry = json.loads((_folder() / "data" / "chaotic_attractors.json").read_text())[name]
    values = dict(sorted(entry["parameters"].items()))
    symbols = {key: sp.Symbol(key) for key, value in values.items() if np.isscalar(value)}
    flow = getattr(_flows(), name)()
    flow.param_list = [symbols.get(key, np.array(value)) for key, value in values.items()]
    vars(flow).update(zip(values, flow.param_list, strict=True))
    start = entry["initial_conditions"]
    states = sp.symbols(f"x1:{len(start) + 1}")
    rates = [sp.S(rate) for rate in flow.rhs(np.array(states), sp.Symbol("t"))]
    used = set().union(*(rate.free_symbols for rate in rates))
    return System(
        dict(zip(states, rates, strict=True)),
        parameters={symbol: values[key] for key, symbol in symbols.items() if symbol in used},
        initial=dict(zip(states, start, strict=True)),
        name=name,
    )


def _folder() -> Path:
    found = importlib.util.find_spec("dysts")
    if found is None or found.origin is None:
        sys.exit("This needs the dysts package: pip install --no-deps dysts")
    return Path(found.origin).parent


@cache
def _flows() -> ModuleType:
    base = ModuleType("_dysts.base")
    vars(base).update(DynSys=_Base, DynSysDelay=_Base, staticjit=staticmethod)
    sys.modules.update({"_dysts": ModuleType("_dysts"), "_dysts.base": base})
    spec = importlib.util.spec_from_file_location("_dysts.flows", _folder() / "flows.py")
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    vars(module)["np"] = _SYMBOLIC
    return module


def main() -> None:
    print("| Flow | Regime | Lyapunov exponent | Integrator | Remarks |\n|---|---|---|---|---|")
    for name in LISTED:
        try:
            found = survey(dynamics_of(load_flow(name)), Options())
        except SymkoopError as error:
            print(f"| {name} | | | | {error} |")
            continue
        cells = (found.regime, f"{found.lyapunov:.3g}", found.settings["integrator"])
        print(f"| {name} | {' | '.join(cells)} | {' '.join(found.warnings)} |")


if __name__ == "__main__":
    main()
