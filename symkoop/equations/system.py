"""A system of equations, however it was written."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from symkoop.equations.model.syntax import Model, Node
from symkoop.equations.notes import Notes
from symkoop.equations.points import states_and_times
from symkoop.equations.readers.files import ModelText, read_file
from symkoop.errors import InputError
from symkoop.support.arrays import Real
from symkoop.support.late import imported_late

with imported_late():
    import sympy as sp

    from symkoop.equations.events.faults import mended
    from symkoop.equations.events.resolve import Jump, without_events
    from symkoop.equations.lookup import (
        observable_tree,
        parameters_and_start,
        read_overrides,
        read_start,
        starts_by_index,
    )
    from symkoop.equations.lowering.builder import LoweredModel, build, build_observable
    from symkoop.equations.lowering.constants import (
        constants,
        delays_with_values,
        with_limits_at_zero,
    )
    from symkoop.equations.lowering.ito import all_vanish
    from symkoop.equations.lowering.kinds import Delay, Reset
    from symkoop.equations.model.storage import model_from_dict, model_to_dict
    from symkoop.equations.printing import latex
    from symkoop.equations.printing.text import expression_text, left_side, written_definitions
    from symkoop.equations.readers.sympy.from_field import mapping, model_of_field
    from symkoop.equations.readers.text.reader import read_model
    from symkoop.equations.symbolic.algebra import add, multiply
    from symkoop.equations.symbolic.evaluate import Values, evaluate, needed_steps, run_steps

# The attributes that hold SymPy's expressions, unless they are empty.
_SYMBOLIC = {"states", "time", "parameter_symbols", "definitions", "field", "embedding"}
_SYMBOLIC |= {"resets", "delays", "jumps"}
_LOWERING = threading.Lock()


class System:
    """The equations dx/dt = V(x, t) + G(x, t)·w, with their parameters and their start.

    There are S states x, and W white noises w, usually none. In place of noise there may be resets
    or delays, or V may give the next state of a map. A system never changes once made.
    This constructor takes SymPy expressions, whose symbols are matched by name. See also
    `from_equations`, `from_text` and `from_file`.

    Parameters
    ----------
    field : dict
        Each state's symbol, with its rate of change. The states keep this order. For a delay,
        write the states as functions of time, and use `x(t - tau)`.
    parameters : dict, optional
        Each parameter's value: a number, an expression in other parameters, or text.
    initial : dict or array (S,), optional
        The start. A missing value is drawn from 0.01 to 0.1 by the seed.
    angles : list or dict, optional
        The states that live on a circle of period 2π, or each such state with its period.
    embedding : list, optional
        Expressions to use as the kernel's coordinates, in place of the automatic ones.
    name : str, optional
        The name in reports.
    noise : list or dict, optional
        The symbols that are unit white noises, or each with "ito" or "stratonovich".
    events : list of (test, {state: value}), optional
        Resets. As a test such as `v >= 30` turns true, the states take the new values, all of
        which are worked out from the values just before.
    discrete : bool, optional
        Whether this is a map, so that `field` gives each state's next value.

    Attributes
    ----------
    state_names, states : tuple (S,)
        The states' names, and their SymPy symbols.
    parameters : mapping
        The value of each parameter by name, derived ones too.
    field : tuple (S,)
        V, as SymPy expressions. With noise it is the drift in Itô's sense.
    definitions : tuple of (symbol, expression)
        The subexpressions that `field` and `diffusion` use, each after those that it needs.
    noises : tuple (W,)
        The names of the noises.
    is_stochastic : bool
        Whether any noise has a coefficient other than zero, at these parameter values.
    is_discrete : bool
        Whether it is a map. `field` is then the next state, and time counts the steps.
    resets : tuple
        Each has its `test`, and its `changes` as a mapping from a state's index to an expression.
    delays : tuple
        Each has the `symbol` that stands for it in `field`, the index of its `state`, its `lag`
        as an expression, and that lag's `value`.
    labels : mapping
        What the model's author calls each name, where the file says so.
    warnings : tuple of str
        What may have been read otherwise than it was meant.

    Examples
    --------
    >>> x, y, mu = sympy.symbols("x y mu")
    >>> field = {x: y, y: mu * (1 - x**2) * y - x}
    >>> symkoop.System(field, parameters={mu: 1}, initial={x: 2, y: 0})
    <System 'system' with states x, y>
    """

    name: str
    title: str
    file: str | None  # the path that it was read from
    state_names: tuple[str, ...]
    states: tuple[sp.Symbol, ...]
    time: sp.Symbol
    parameters: Mapping[str, float]  # derived ones too
    parameter_symbols: tuple[sp.Symbol, ...]  # in the same order
    definitions: tuple[tuple[sp.Symbol, sp.Expr], ...]  # intermediates, in dependency order
    field: tuple[sp.Expr, ...]  # with noise, the Itô drift
    noises: tuple[str, ...]
    stratonovich_noises: tuple[str, ...]
    is_stochastic: bool
    is_discrete: bool
    resets: tuple[Reset, ...]
    delays: tuple[Delay, ...]
    labels: Mapping[str, str]
    embedding: tuple[sp.Expr, ...] | None
    angles: Mapping[int, float]  # state index → period
    initial: Mapping[int, float]  # state index → start, where one is given
    overrides: Mapping[str, float]
    start_overrides: Mapping[str, float]  # by the state's name
    options: Mapping[str, int | float | str]
    warnings: tuple[str, ...]
    jumps: tuple[Jump, ...]  # sudden changes of the state at fixed times, in order
    queue_states: tuple[int, ...]  # the indices of the states that hold SBML's pending events
    _declared: LoweredModel
    _lowered: LoweredModel  # the same, but with its events worked out
    _notes: Notes | None = None

    def __init__(
        self,
        field: Mapping[Any, Any],
        parameters: Mapping[Any, Any] | None = None,
        initial: Any = None,
        angles: Any = None,
        embedding: Any = None,
        name: str | None = None,
        noise: Any = None,
        events: Any = None,
        discrete: bool = False,
    ) -> None:
        model = model_of_field(
            field, parameters, initial, angles, embedding, name, noise, events, discrete
        )
        self._fill(build(model), {})

    @classmethod
    def from_equations(
        cls,
        equations: Any,
        parameters: Mapping[Any, Any] | None = None,
        initial: Any = None,
        angles: Any = None,
        embedding: Any = None,
        name: str | None = None,
        noise: Any = None,
        events: Any = None,
    ) -> System:
        """A system from SymPy equations in functions of time.

        The equations must be linear in their highest derivatives, and need not be solved for them.
        `equations` is a list or a matrix of `Eq`s, or of expressions that equal zero. The other
        arguments are those of `System`.

        Examples
        --------
        >>> t = sympy.Symbol("t")
        >>> q = sympy.Function("q")(t)
        >>> symkoop.System.from_equations([q.diff(t, 2) + sympy.sin(q)], angles=[q]).state_names
        ('q', "q'")
        """
        from symkoop.equations.readers.sympy.from_equations import solved_equations

        try:
            field, definitions = solved_equations(equations)
        except RecursionError:
            raise InputError("the equations are nested too deeply for SymPy.") from None
        values = {**definitions, **mapping(parameters, "parameters")}
        return cls(field, values, initial, angles, embedding, name, noise, events)

    @classmethod
    def from_text(cls, text: str, name: str | None = None) -> System:
        """A system from the text of a system file. `name` is its name in reports.

        Examples
        --------
        >>> symkoop.System.from_text("x' = y; y' = -k*x; k = 4").parameters["k"]
        4.0
        """
        if not isinstance(text, str):
            raise InputError(f"the text must be a str, not {type(text).__name__}.")
        return cls.from_model(read_model(text, "system" if name is None else str(name)))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> System:
        """A system from a file: XPPAUT's (.ode), SBML (.xml, .sbml) or, by any other name, text.

        Examples
        --------
        >>> system = symkoop.System.from_file("model.ode")  # doctest: +SKIP
        """
        if not isinstance(path, (str, os.PathLike)):
            raise InputError(f"a path is needed, not {type(path).__name__}.")
        found = read_file(path)
        return cls._of_text(found) if isinstance(found, ModelText) else cls.from_model(found)

    @classmethod
    def from_model(cls, model: Model) -> System:
        """A system from the declarations that a reader made. This is for writers of readers.

        Examples
        --------
        >>> from symkoop.equations.readers.text.reader import read_model
        >>> symkoop.System.from_model(read_model("x' = -x", "decay"))
        <System 'decay' with states x>
        """
        return cls._of(build(model), {})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> System:
        """A system from what `to_dict` gave, in this release or an earlier one. No code is run.

        Examples
        --------
        >>> system = symkoop.System.from_text("x' = -x")
        >>> symkoop.System.from_dict(system.to_dict()).state_names
        ('x',)
        """
        model, overrides, start, warnings = model_from_dict(stored)
        lowered = replace(build(model), warnings=warnings)
        return cls._of(lowered, read_overrides(overrides, lowered)).with_start(start)

    def to_dict(self) -> dict[str, Any]:
        """The whole system, overrides included, as plain values that `json.dumps` takes.

        Examples
        --------
        >>> symkoop.System.from_text("x' = -x", name="decay").to_dict()["name"]
        'decay'
        """
        model, warnings = self._declared.names.model, self._declared.warnings
        return model_to_dict(model, self.overrides, self.start_overrides, warnings)

    def with_parameters(self, values: Mapping[Any, Any] | None) -> System:
        """The same equations with other parameters, each a number or text such as "8/3".

        The parameters, starts and periods that depend on these follow them. A name such as "x(0)"
        stands for the start of x, as in `with_start`.

        Examples
        --------
        >>> system = symkoop.System.from_text("x' = -b*x; a = 1; b = 2*a")
        >>> system.with_parameters({"a": "1/4"}).parameters["b"]
        0.5
        """
        if _is_nothing(values):
            return self
        given, start = parameters_and_start(mapping(values, "parameters"), self._lowered)
        if not given:
            return self.with_start(start)
        system = self._of(self._declared, {**self.overrides, **given})
        return system.with_start({**self.start_overrides, **start})

    def with_start(self, values: Any) -> System:
        """The same equations from another start. Nothing is built or compiled again.

        `values` maps some of the states to numbers, or to text such as "pi/2". It may also be an
        array (S,). These values then stay, whatever the parameters are.

        Examples
        --------
        >>> system = symkoop.System.from_text("x' = y; y' = -x; x(0) = 1; y(0) = 0")
        >>> system.with_start({"y": "1/2"}).start()
        array([1. , 0.5])
        """
        if _is_nothing(values) or not (given := read_start(values, self._lowered)):
            return self
        start = {**self.start_overrides, **given}
        system = type(self).__new__(type(self))
        vars(system).update(
            vars(self),
            _notes=None,
            start_overrides=MappingProxyType(start),
            initial=MappingProxyType({**self.initial, **starts_by_index(start, self._lowered)}),
        )
        return system

    def with_longer_queue(self, states: Real) -> System | None:
        """A system with more room, if states (…, S) show that pending events were lost.

        Any other fault that the queue has recorded in them is raised.
        """
        codes = np.nan_to_num(states[..., self.queue_states[:1]]).round()
        if not codes.any():
            return None
        model = mended(self._declared.names.model, int(codes[codes != 0][0]))
        declared = replace(build(model), warnings=self._declared.warnings)
        return self._of(declared, dict(self.overrides)).with_start(self.start_overrides)

    def start(self, seed: int = 0) -> Real:
        """The start, (S,). A value that was not given is drawn from 0.01 to 0.1 by `seed`.

        It is not 0, since 0 is often an equilibrium.

        Examples
        --------
        >>> symkoop.System.from_text("x' = -x; x(0) = 2").start()
        array([2.])
        """
        start = np.random.default_rng(seed).uniform(0.01, 0.1, len(self.state_names))
        start[list(self.initial)] = list(self.initial.values())
        return start

    def field_at(self, states: Any, times: Any = None) -> Real:
        """The field V, or with noise the Itô drift, at points. NumPy does it: nothing is compiled.

        For a map it is the next state. With delays, each state is taken to have held its value.

        Parameters
        ----------
        states : array (n, S) or (S,), or points with names
            An array is in the order of `state_names`. A dict, a pandas DataFrame or Series, and
            a structured array are matched to the states by name.
        times : float or array (n,), optional
            By default the points' own column `t` or `time`, if they have one, and otherwise 0.

        Returns
        -------
        array (n, S), or (S,) for one point

        Examples
        --------
        >>> system = symkoop.System.from_text("x' = y; y' = -4*x")
        >>> system.field_at({"y": 1, "x": 2})
        array([ 1., -8.])
        """
        values, shape = self._values(states, times)
        run_steps(self.definitions, values)
        rates = np.empty((*shape, len(self.states)))
        for index, expr in enumerate(self.field):
            rates[..., index] = evaluate(expr, values)
        return rates

    @cached_property
    def diffusion(self) -> tuple[tuple[sp.Expr, ...], ...]:
        """G: the coefficient of each noise in each equation, as S rows of W SymPy expressions.

        Examples
        --------
        >>> symkoop.System.from_text("noise w; x' = y; y' = -x + 3*x*w").diffusion
        ((0,), (3*x,))
        """
        columns = self._lowered.diffusion
        return tuple(
            tuple(x.get(row, sp.S.Zero) for x in columns) for row in range(len(self.states))
        )

    def diffusion_at(self, states: Any, times: Any = None) -> Real:
        """G at points, as an array (n, S, W). The arguments are those of `field_at`.

        Examples
        --------
        >>> system = symkoop.System.from_text("noise w; x' = -x + sqrt(x)*w")
        >>> system.diffusion_at([[4.0]])
        array([[[2.]]])
        """
        values, shape = self._values(states, times)
        run_steps(self.definitions, values)
        coefficients = np.zeros((*shape, len(self.states), len(self.noises)))
        for noise, column in enumerate(self._lowered.diffusion):
            for index, expr in column.items():
                coefficients[..., index, noise] = evaluate(expr, values)
        return coefficients

    def observable(self, expression: Any) -> Callable[..., Real]:
        """A function of the state, from text or a SymPy expression in the system's names.

        The function takes states (n, S) and times (n,), as `field_at` does, and returns (n,).

        Examples
        --------
        >>> system = symkoop.System.from_text("x' = y; y' = -k*x; k = 4")
        >>> energy = system.observable("(k*x^2 + y^2)/2")
        >>> energy([[1, 0], [0, 1]])
        array([2. , 0.5])
        """
        return self._function(observable_tree(expression, self._lowered))

    def observable_with_past(self, expression: Any) -> tuple[Callable[..., Real], Real]:
        """An observable that may hold delays, and the K lags (K,) by which it looks back.

        The function takes states (n, S), times (n,), and the states (K, n, S) at each lag before.

        Examples
        --------
        >>> change, lags = symkoop.System.from_text("x' = -x").observable_with_past("x - x(t - 2)")
        >>> lags, change([[1.0]], [5.0], [[[4.0]]])
        (array([2.]), array([-3.]))
        """
        function, delays = self._compose(observable_tree(expression, self._lowered))
        return function, np.array([each.value for each in delays])

    def _function(self, tree: Node) -> Callable[..., Real]:
        function, delays = self._compose(tree)
        for delay in delays:
            raise InputError(
                f"the observable holds the delay {delay.symbol}, but must be a function of the "
                "present state. Only `simulate` shows delayed values."
            )
        return function

    def _compose(self, tree: Node) -> tuple[Callable[..., Real], tuple[Delay, ...]]:
        expr, steps, delays = build_observable(tree, self._lowered, self.overrides)

        def values_at(states: Any, times: Any = None, past: Any = ()) -> Real:
            values, shape = self._values(states, times)
            for delay, earlier in zip(delays, np.asarray(past), strict=True):
                values[delay.symbol] = earlier[..., delay.state]
            return np.full(shape, evaluate(expr, run_steps(steps, values)), dtype=float)

        of_lags = needed_steps(steps, [each.lag for each in delays]) if delays else ()
        lowered = replace(self._lowered, delays=delays, constant_steps=of_lags)
        return values_at, delays_with_values(lowered, self.parameters)

    def equation_text(self, index: int) -> str:
        """The equation of the state with this index, in the text format. Noise is in Itô's sense.

        Examples
        --------
        >>> symkoop.System.from_text("x' = -2x").equation_text(0)
        'dx/dt = -2*x'
        """
        left = left_side(self.state_names[index], self.time.name if self.is_discrete else None)
        return f"{left} = {expression_text(self._rate(index))}"

    def latex(self) -> list[str]:
        """LaTeX for each equation, each reset and each definition. Noise is in Itô's sense.

        Examples
        --------
        >>> len(symkoop.System.from_text("x' = r - x; r = sin(t)").latex())
        2
        """
        names = self.state_names
        lefts = [left_side(x, self.time.name) if self.is_discrete else f"{x}'" for x in names]
        rates = [self._rate(index) for index in range(len(names))]
        used = [*rates, *(x for each in self.resets for x in each.expressions())]
        written = written_definitions(self.definitions, used)
        return [
            *map(latex.equation_latex, lefts, rates),
            *(
                latex.reset_latex(each.test, {names[at]: x for at, x in each.changes.items()})
                for each in self.resets
            ),
            *(latex.equation_latex(symbol.name, expr) for symbol, expr in written),
        ]

    def __repr__(self) -> str:
        return f"<System {self.name!r} with states {', '.join(self.state_names)}>"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a System cannot be changed. Make another, as with_parameters does.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_dict, (self.to_dict(),)

    if not TYPE_CHECKING:  # or any name would pass for an attribute

        def __getattr__(self, name: str) -> Any:
            """A system that was known from its notes makes its expressions when one is needed."""
            if name in System.__annotations__ and "_text" in vars(self):
                self._with_expressions()
            return object.__getattribute__(self, name)

    @classmethod
    def _of_text(cls, text: ModelText) -> System:
        def plain_attributes() -> dict[str, Any]:
            system._with_expressions()
            public = {key: x for key, x in vars(system).items() if key[0] != "_"}
            return {
                key: dict(x) if isinstance(x, Mapping) else x
                for key, x in public.items()
                if key not in _SYMBOLIC or x in (None, ())
            }

        system, notes = cls.__new__(cls), Notes(repr(text))
        vars(system).update(_text=text, _notes=notes)
        for key, value in notes.recall("attributes", plain_attributes).items():
            vars(system)[key] = MappingProxyType(value) if isinstance(value, dict) else value
        return system

    def _with_expressions(self) -> System:
        with _LOWERING:  # its symbols must be the same ones in every thread
            if "_lowered" not in vars(self):
                self._fill(build(vars(self)["_text"].model()), {})
        return self

    @classmethod
    def _of(cls, lowered: LoweredModel, overrides: dict[str, float]) -> System:
        system = cls.__new__(cls)
        system._fill(lowered, overrides)
        return system

    def _fill(self, declared: LoweredModel, overrides: dict[str, float]) -> None:
        lowered, jumps, queue = without_events(declared, overrides)
        lowered = with_limits_at_zero(lowered, overrides)
        model = lowered.names.model
        parameters, initial, angles = constants(lowered, overrides)
        coefficients = [expr for column in lowered.diffusion for expr in column.values()]
        numbers = dict(zip(lowered.parameters, parameters.values(), strict=True))
        vars(self).update(
            _declared=declared,
            _lowered=lowered,
            name=model.name,
            title=model.title,
            file=model.file,
            state_names=tuple(lowered.names.states),
            states=lowered.states,
            time=lowered.time,
            parameters=MappingProxyType(parameters),
            parameter_symbols=lowered.parameters,
            definitions=lowered.definitions,
            field=lowered.field,
            noises=tuple(lowered.names.noises),
            stratonovich_noises=tuple(each.name for each in model.noises if each.is_stratonovich),
            is_stochastic=bool(coefficients)
            and not all_vanish(coefficients, lowered.definitions, numbers),
            is_discrete=model.discrete,
            resets=lowered.resets,
            delays=delays_with_values(lowered, parameters),
            labels=MappingProxyType(model.labels),
            embedding=lowered.embedding,
            angles=MappingProxyType(angles),
            initial=MappingProxyType(initial),
            overrides=MappingProxyType(overrides),
            start_overrides=MappingProxyType({}),
            queue_states=tuple(map(list(lowered.names.states).index, queue)),
            options=MappingProxyType(model.options),
            warnings=lowered.warnings,
        )
        vars(self)["jumps"] = tuple(
            Jump(time, {index: self._function(tree) for index, tree in changes.items()})
            for time, changes in jumps
        )

    def _rate(self, index: int) -> sp.Expr:
        """A state's whole right side, with any noise in Itô's sense."""
        columns = zip(self.noises, self._lowered.diffusion, strict=True)
        terms = [multiply(g[index], sp.Symbol(w, real=True)) for w, g in columns if index in g]
        return add(self.field[index], *terms) if terms else self.field[index]

    def _values(self, states: Any, times: Any) -> tuple[Values, tuple[int, ...]]:
        points, times = states_and_times(states, times, self.state_names)
        values = dict(zip(self.states, np.moveaxis(points, -1, 0), strict=True))
        values.update({each.symbol: values[self.states[each.state]] for each in self.delays})
        numbers = np.array(list(self.parameters.values()))
        values.update(zip(self.parameter_symbols, numbers, strict=True))
        return values | {self.time: times}, times.shape


def _is_nothing(values: Any) -> bool:
    return values is None or (isinstance(values, dict) and not values)
