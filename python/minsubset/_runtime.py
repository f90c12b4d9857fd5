"""Threads, time limit, progress bar and warnings of one call into the core."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from ._input.options import check_bool, check_int, check_nonnegative
from .exceptions import MinsubsetWarning

# Past this many threads a core, more only cost memory and start-up time.
_MAX_THREADS_PER_CORE = 4

_SEARCHING = "best size {}, lower bound {}"
FITTING = "size {}, {}% fitted"


class Run:
    """Create it before converting the input, which counts towards the time limit."""

    def __init__(self, *, time_limit: float | None = None, n_jobs: int | None = None) -> None:
        self._start = time.monotonic()
        self.time_limit = time_limit
        self._limit = None if time_limit is None else check_nonnegative("time_limit", time_limit)
        self.threads = _threads(n_jobs)
        self.progress: Callable[[int, int], None] | None = None

    @property
    def seconds(self) -> float | None:
        """The time left."""
        return None if self._limit is None else max(0.0, self._limit - self._elapsed())

    def share(self, share: float) -> "Run":
        """A run with the same threads, and this share of the time left."""
        left = self.seconds
        return Run(time_limit=None if left is None else share * left, n_jobs=self.threads)

    def _elapsed(self) -> float:
        return time.monotonic() - self._start

    @contextmanager
    def bar(self, name: str, show: bool, words: str = _SEARCHING) -> Iterator[Callable[..., None]]:
        """Show progress. Call what this yields with the last numbers for `words`."""
        if not check_bool("progress", show):
            yield lambda *numbers: None
            return
        try:
            from tqdm.auto import tqdm
        except ImportError as error:
            raise ImportError(
                "progress=True needs tqdm: install the extra minsubset[progress], "
                'with pip install ".[progress]" in a clone, or pip install tqdm'
            ) from error
        gauge = "{percentage:3.0f}%|{bar}| " if self._limit else ""
        layout = "{desc}: " + gauge + "{elapsed}{postfix}"
        with tqdm(desc=name, total=self._limit or None, bar_format=layout, miniters=0) as bar:

            def update(*numbers: int) -> None:
                bar.set_postfix_str(words.format(*numbers), refresh=False)
                bar.update(min(self._elapsed(), self._limit or float("inf")) - bar.n)

            self.progress = update
            yield update
            bar.n = bar.total or bar.n


def warn(message: str, category: type[MinsubsetWarning]) -> None:
    """Warn at the nearest line of the caller's own code, however deep the call is."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "minsubset":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _threads(n_jobs: int | None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = cores or 1
    if n_jobs is None:
        # joblib limits its workers through this variable.
        limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
        return min(cores, int(limit)) if limit.isdecimal() and int(limit) > 0 else cores
    count = check_int("n_jobs", n_jobs, -(2**31))
    if count == 0:
        raise ValueError("n_jobs must not be 0: give a number of threads, or -1 for all cores")
    return min(count, _MAX_THREADS_PER_CORE * cores) if count > 0 else max(1, cores + 1 + count)
