"""How a task shares its worker, and learns that nobody waits for it any more."""

import sys
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import dask

from .._runtime import Run

# The calls in this process that still want their results.
_RUNNING: set[str] = set()

_REFUSED = {
    "n_neighbors": "the vote of all rows would need a search among all rows",
    "weights": "it needs several neighbours",
    "edit": "it would need a search among all rows; for noisy labels, use learn_prototypes",
    "max_size": "for a fixed size, use learn_prototypes",
    "sample_weight": "weights would have to stay paired with their rows; use class_weight",
    "time_limit": "a task must give the same answer when it is run again; lower effort instead",
}

# What the in-memory functions do when these are left out.
_DEFAULTS = {"n_neighbors": 1, "weights": "uniform"}


class Call(NamedTuple):
    """One call of a public function, as its tasks know it."""

    token: str
    n_jobs: int | None

    def run(self) -> Run:
        """For a task that runs alone: it has the threads of its worker, and can be cancelled."""
        worker = _worker()
        threads = worker.state.nthreads if worker else dask.config.get("num_workers", None)
        run = Run(n_jobs=threads)
        run.threads = (
            min(run.threads, Run(n_jobs=self.n_jobs).threads) if self.n_jobs else run.threads
        )
        task = worker.state.tasks.get(worker.get_current_task()) if worker else None
        is_local = self.token in _RUNNING

        def check(size: int, bound: int) -> None:
            if task.state == "cancelled" if task else is_local and self.token not in _RUNNING:
                raise InterruptedError("the call was cancelled")

        run.progress = check
        return run


@contextmanager
def call(n_jobs: int | None) -> Iterator[Call]:
    Run(n_jobs=n_jobs)
    _RUNNING.add(token := uuid.uuid4().hex)
    try:
        yield Call(token, n_jobs)
    finally:
        _RUNNING.discard(token)


@contextmanager
def persisting() -> Iterator[Callable[..., tuple[Any, ...]]]:
    """`dask.persist`, whose work is cancelled if the block fails. Otherwise the traceback that a
    notebook holds would keep it going."""
    latest: deque[tuple[Any, ...]] = deque(maxlen=2)

    def persist(*work: Any) -> tuple[Any, ...]:
        latest.append(dask.persist(*work))
        return latest[-1]

    try:
        yield persist
    except BaseException:
        if distributed := sys.modules.get("distributed"):
            for future in distributed.futures_of(list(latest)):
                future.cancel()
        raise


def on_one_thread() -> Run:
    """For a task on one partition: Dask runs one on each thread."""
    return Run(n_jobs=1)


def refuse(function: str, options: Mapping[str, Any], known: tuple[str, ...]) -> None:
    """Names the reason for each option of the in-memory function that does not carry over."""
    for name, value in options.items():
        if name not in known:
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
        if value is not None and (name not in _DEFAULTS or value != _DEFAULTS[name]):
            raise ValueError(f"minsubset.dask.{function} does not take {name}: {_REFUSED[name]}")


def refuse_table(metric: Any) -> None:
    if isinstance(metric, str) and metric == "precomputed":
        raise ValueError(
            'minsubset.dask does not take metric="precomputed", whose table grows with the square '
            "of the rows; give a callable metric"
        )


def _worker() -> Any:
    with suppress(KeyError, ValueError):
        return sys.modules["distributed"].get_worker()
    return None
