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

#: minsubset, scikit-learn, OpenBLAS and faiss all obey this variable.
IS_ONE_THREAD = os.environ.get("OMP_NUM_THREADS") == "1"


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


#: Other work on the host disturbs CPU time least, but that hides what several threads gain.
CLOCK = cpu_seconds if IS_ONE_THREAD else time.perf_counter


def timed(
    work: Callable[[], T], repeats: int = 1, clock: Callable[[], float] = CLOCK
) -> tuple[T, float]:
    """The result of `work`, and its best time in seconds."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < REPEAT_SECONDS:
        start = clock()
        result = work()
        times.append(clock() - start)
    return result, min(times)


def timed_in_turns(*works: Callable[[], object], repeats: int = 15) -> list[float]:
    """The best CPU time of each. They take turns, so that a busy spell does not fall on one."""
    rounds = [[timed(work, clock=time.process_time)[1] for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def _host_seconds() -> float:
    """The CPU time of all processes, where Linux tells it."""
    stat = Path("/proc/stat")
    if not stat.exists():
        return math.nan
    user, nice, system = map(int, stat.read_text().split()[1:4])
    return (user + nice + system) / os.sysconf("SC_CLK_TCK")


@contextmanager
def cost() -> Iterator[None]:
    """Print what a part has cost, and how busy other processes have kept the host meanwhile."""
    clocks = time.perf_counter, cpu_seconds, _host_seconds
    starts = [clock() for clock in clocks]
    yield
    wall, own, host = (clock() - start for clock, start in zip(clocks, starts, strict=True))
    others = max(host - own, 0)
    print(f"\nTook {wall:.0f} s and {own:.0f} s of CPU; other processes used {others:.0f} s.")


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
