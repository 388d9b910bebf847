"""What a batch returns: a row for each case."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from symkoop.errors import InputError

if TYPE_CHECKING:
    from symkoop.results.result import Result


@dataclass(frozen=True, slots=True)
class Row:
    """One case of a batch. A number that the case does not have is None.

    Attributes
    ----------
    system, source : str
        The system's name, and the path of its file.
    parameters : dict
        The swept values.
    status, message : str
        "ok" with any warnings, or "failed" with the cause.
    file : str
        The saved result, relative to the batch's folder.
    regime, basic_frequencies, explained, stability, conserved, left_out
        As in `Result`.
    least_period : float
        The period of a closed orbit, which is `Result.period`.
    frequencies, residuals, weights, labels, errors, decays, decay_errors : tuple
        An entry for each mode, in the result's order.
    exponents : tuple
        Up to ten of `Result.exponents`, each as (real part, imaginary part).
    lyapunov, ringing : float
        The leading Lyapunov exponent. At an equilibrium, the real and imaginary parts of the
        Jacobian's leading eigenvalue.
    ranges : dict
        From each state's name to its "least", "greatest" and "mean" value.
    locking, stimulus_end, lyapunov_error, warning_kinds
        As in `Result`, but with an empty tuple where there is no ratio.
    title : str
        The model's own title.
    seconds : float
        The time of the solve.
    reused : bool
        Whether an earlier run had done the case.

    Examples
    --------
    >>> row = symkoop.solve_batch("stuart_landau", "out", sweeps={"mu": [1]})[0]
    >>> row.name, round(row.omega, 6)
    ('stuart_landau mu=1', 1.5)
    """

    system: str
    parameters: dict[str, float]
    source: str
    status: str
    message: str = ""
    file: str = ""
    regime: str = ""
    frequencies: tuple[float, ...] = ()
    residuals: tuple[float | None, ...] = ()
    weights: tuple[float, ...] = ()
    lyapunov: float | None = None
    ringing: float | None = None
    seconds: float | None = None
    reused: bool = False
    least_period: float | None = None
    basic_frequencies: tuple[float, ...] = ()
    labels: tuple[tuple[int, ...], ...] = ()
    errors: tuple[float | None, ...] = ()
    decays: tuple[float | None, ...] = ()
    explained: float | None = None
    exponents: tuple[tuple[float, float], ...] = ()
    stability: str = ""
    conserved: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    title: str = ""
    ranges: dict[str, dict[str, float | None]] = field(default_factory=dict)
    locking: tuple[int, ...] = ()
    stimulus_end: float | None = None
    lyapunov_error: float | None = None
    decay_errors: tuple[float | None, ...] = ()
    warning_kinds: tuple[str, ...] = ()

    @property
    def omega(self) -> float | None:
        """The first mode's frequency, if there is a mode."""
        return self.frequencies[0] if self.frequencies else None

    @property
    def period(self) -> float | None:
        """The first mode's period, 2π/ω, unless the motion is chaotic. See also `least_period`."""
        return math.tau / self.omega if self.omega and self.regime != "chaotic" else None

    @property
    def ratio(self) -> str:
        """The `locking` as text, such as "1:3"."""
        return ":".join(map(str, self.locking))

    @property
    def residual(self) -> float | None:
        """The first mode's residual."""
        return self.residuals[0] if self.residuals else None

    @property
    def weight(self) -> float | None:
        """The first mode's share of the variance."""
        return self.weights[0] if self.weights else None

    @property
    def label(self) -> tuple[int, ...]:
        """The first mode's ω in multiples of the basic frequencies."""
        return self.labels[0] if self.labels else ()

    @property
    def error(self) -> float | None:
        """The estimated error of the first mode's ω."""
        return self.errors[0] if self.errors else None

    @property
    def decay(self) -> float | None:
        """The rate at which the first mode's autocorrelation dies."""
        return self.decays[0] if self.decays else None

    @property
    def decay_error(self) -> float | None:
        """The estimated error of that rate."""
        return self.decay_errors[0] if self.decay_errors else None

    @property
    def exponent(self) -> float | None:
        """The real part of the slowest exponent."""
        return self.exponents[0][0] if self.exponents else None

    @property
    def name(self) -> str:
        """Such as `rossler c=5.7`."""
        return " ".join([self.system, *(f"{k}={v:.10g}" for k, v in self.parameters.items())])


@dataclass(frozen=True, repr=False)
class Batch(Sequence[Row]):
    """What `solve_batch` returns: a sequence of rows, in the order of summary.csv.

    `folder` is where the results are.

    Examples
    --------
    >>> batch = symkoop.solve_batch(["vanderpol", "brusselator"], "out")
    >>> len(batch), batch.failures, batch.load(0).regime
    (2, [], 'periodic')
    """

    folder: Path
    rows: tuple[Row, ...]

    @property
    def failures(self) -> list[Row]:
        """The rows of the cases that failed."""
        return [row for row in self.rows if row.status != "ok"]

    def load(self, row: Row | int) -> "Result":
        """The saved result of a row, or of the row with this index."""
        from symkoop.results.saved.storage import load

        row = row if isinstance(row, Row) else self.rows[row]
        if row.status != "ok":
            raise InputError(f"{row.name} has no result: {row.message}")
        return load(self.folder / row.file)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Row]: ...
    def __getitem__(self, index: Any) -> Any:
        return self.rows[index]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} cases, {len(self.failures)} failed, in {str(self.folder)!r}>"


@dataclass(frozen=True)
class Status:
    """How far a batch has got. `row` has just ended, or else `note` tells what is happening.

    Examples
    --------
    >>> seen = []
    >>> batch = symkoop.solve_batch("vanderpol", "out", progress=seen.append)
    >>> seen[-1].done, seen[-1].total
    (1, 1)
    """

    total: int
    done: int = 0
    failed: int = 0
    seconds_left: float | None = None
    row: Row | None = None
    note: str = ""
