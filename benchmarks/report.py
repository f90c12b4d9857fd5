"""Timing, memory and tables for all benchmarks."""

import math
import multiprocessing
import os
import platform
import resource
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

#: Long runs vary little, so `timed` starts no repeat after so many seconds.
REPEAT_SECONDS = 2


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    cpu = names[0] if names else platform.processor()
    return f"{cpu}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def cpu_seconds() -> float:
    """The CPU time of this process, and of its children that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(
    work: Callable[[], T], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> tuple[T, float]:
    """The result of `work`, and its best time in seconds.

    For work on one thread, `cpu_seconds` is the clock that a busy host disturbs least.
    """
    times: list[float] = []
    while len(times) < repeats and sum(times) < REPEAT_SECONDS:
        start = clock()
        result = work()
        times.append(clock() - start)
    return result, min(times)


@contextmanager
def cost() -> Iterator[None]:
    """Print what a part has cost, and on Linux how long its main thread waited for a core."""

    def waited() -> float:
        schedstat = Path("/proc/self/schedstat")
        return int(schedstat.read_text().split()[1]) / 1e9 if schedstat.exists() else math.nan

    before = time.perf_counter(), cpu_seconds(), waited()
    yield
    after = time.perf_counter(), cpu_seconds(), waited()
    wall, cpu, waiting = (end - start for start, end in zip(before, after, strict=True))
    print(
        f"\nTook {wall:.0f} s, with {cpu:.0f} s of CPU; waited {waiting:.1f} s for a core."
    )


def isolated(work: Callable[..., T], *args: Any) -> tuple[T, float]:
    """The result of a module-level function in a fresh process, and that process's peak MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *args).result()


def _with_peak(work: Callable[..., T], *args: Any) -> tuple[T, float]:
    result = work(*args)
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, ru_maxrss starts from the parent's peak.
        return result, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n")
    for cells in (header, ["---"] * len(header)):
        print("|", " | ".join(cells), "|")
    for row in rows:
        print("|", " | ".join(map(_cell, row)), "|", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"
    return f"{value:,}" if type(value) is int else str(value)
