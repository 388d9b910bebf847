"""The stationary state of equations with noise."""

from dataclasses import dataclass
from typing import ClassVar

from symkoop.attractor.base import MovingAttractor
from symkoop.sampling.noise.embedding import NoisyEmbedding


@dataclass(frozen=True, kw_only=True)
class Stochastic(MovingAttractor):
    """A process that forgets its start. Its generator has true eigenvalues, −decay + iω.

    `rate` is the rms of L y over the deviation of y, and `period` is 2π over it. The process
    fills a set of this `dimension`. Where a tail is heavy, `logarithmic` is worth trying beside
    `embedding`.
    """

    regime: ClassVar[str] = "stochastic"
    mixes: ClassVar[bool] = True
    is_noisy: ClassVar[bool] = True

    embedding: NoisyEmbedding
    logarithmic: NoisyEmbedding | None = None
    dimension: int = 1

    def describe(self) -> str:
        """The kind of motion, in a sentence for the user."""
        return "The motion is noisy, so its modes decay."
