"""The earlier form of `after_jumps`, while its last caller moves."""

from typing import Any

import numpy as np

from symkoop.dynamics import trajectories


def after_jumps(flow: Any, start: Any) -> Any:
    return trajectories.after_jumps(flow, np.append(start, 0.0))
