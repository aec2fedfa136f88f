"""The options that `solve` and `nearest` share, and whether the caller wants a run to go on."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from crm_core.arrays import Points, as_count, as_number


class Progress(NamedTuple):
    """What a callback is told: the steps so far, the candidate x, its gap and the time used."""

    iteration: int
    x: Points
    gap: float
    seconds: float


@dataclass
class Options:
    """Those of one call. Its clock starts here, and so includes the set-up."""

    max_iter: int
    time_limit: float | None = None
    callback: Callable[[Progress], Any] | None = None
    progress: bool = False
    keep_path: bool = False
    stop: str = "gap"
    is_nearest: bool = False
    steps_before: int = 0
    """The steps of an earlier run, whose count the present one carries on."""

    def __post_init__(self) -> None:
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be a function, not {type(self.callback).__name__}")
        if self.stop not in ("gap", "step", "solution"):
            raise ValueError(f"stop must be 'gap', 'step' or 'solution', not {self.stop!r}")
        self.max_iter = as_count(self.max_iter, "max_iter")
        self.began = time.perf_counter()
        self.deadline = math.inf
        if self.time_limit is not None:
            self.time_limit = as_number(self.time_limit, "time_limit", 0)
            self.deadline = self.began + self.time_limit
        self.is_watched = self.callback is not None or self.time_limit is not None or self.progress
        self._bar: Any = None

    def reason_to_stop(self, iteration: int, answer: Callable[[], Points], gap: float) -> str:
        """Show progress and call the callback. Return why to stop, or nothing."""
        now = time.perf_counter()
        if self.progress:
            self._show(gap)
        if self.callback:
            report = Progress(self.steps_before + iteration, answer().copy(), gap, now - self.began)
            if self.callback(report):
                return "The callback stopped the run."
        if now >= self.deadline:
            return f"The time limit of {self.time_limit:g} s was reached."
        return ""

    def _show(self, gap: float) -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(desc="solve", unit=" steps")
        self._bar.set_postfix_str(f"gap {gap:.1e}", refresh=False)
        self._bar.update()

    def close(self) -> None:
        """Finish the progress bar."""
        if self._bar is not None:
            self._bar.close()
