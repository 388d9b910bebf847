"""Pulses in time, however short.

A grid misses a short pulse, but not the parts that it is made of, which `stimuli` locates. The
field is looked at around those.
"""

from collections.abc import Callable

import numpy as np

from symkoop.support.arrays import Real

# A pulse's half-widths are tried in doublings. The first is at rounding, and shows only points.
_WIDTHS = 2.0 ** np.arange(-48, 0)
# The field must stand out by this share of its size, or it is only rounding.
_FELT = 1e-9
# Beside a pulse, its height changes by less than this share as the distance doubles.
_LEVEL = 0.1


def pulses(field: Callable[[Real], Real], times: Real, spans: Real | float) -> tuple[Real, Real]:
    """The centres and half-widths of the pulses at and between the rising `times`.

    `field` maps times (n, w) to values (…, n, w). Half-widths up to half of `spans` are tried, each
    a number or one for each time. A pulse stands out from both sides, and does so hardly more
    from eight times as far, which an ordinary peak or a corner does. Further out still the field
    is level, which a fast wave is not.
    """
    if not len(times):
        return times, times
    spans = np.broadcast_to(spans, times.shape)
    centres = np.append(times, (times[1:] + times[:-1]) / 2)
    widths = np.append(spans, spans[:-1])[:, None] * _WIDTHS
    middle = field(centres[:, None])
    before, after = (middle - field(centres[:, None] + side * widths) for side in (-1, 1))
    stands_out = (before * after > 0) & (np.minimum(abs(before), abs(after)) > _FELT * abs(middle))
    level = stands_out[..., :-3] & stands_out[..., 3:] & ~stands_out[..., :1]
    for height in (abs(before), abs(after)):
        level &= (height[..., :-3] > height[..., 3:] / 2) & (height[..., 3:] > height[..., :-3] / 2)
        is_flat = abs(np.diff(height[..., 3:])) <= _LEVEL * height[..., 4:]
        level[..., :-1] &= is_flat
        level[..., :-2] &= is_flat[..., 1:]
    first = level.reshape(-1, *level.shape[-2:]).any(axis=0).argmax(axis=1)
    return centres[first > 0], widths[np.arange(len(centres)), first][first > 0]
