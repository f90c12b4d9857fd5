"""Certificates: what logging costs, how large the files are, and how long the two checks take.

It needs VeriPB: set VERIPB=$(.ci/install-veripb), or put `veripb` on the PATH.
"""

import os
import shutil
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path

import datasets
from report import cpu_seconds, table, timed

import minsubset as ms

TIME_LIMIT = 60
PROVEN = [
    *(name for name, row in datasets.REFERENCE.items() if "optimum" in row),
    *("swiss_cantons", "banana", "phoneme"),
]
BOUNDED = ["us_states", "letter"]
CHECKS = ["model MB", "proof MB", "VeriPB s", "check_encoding s"]
VERIPB = os.environ.get("VERIPB") or shutil.which("veripb")


def checks(data: datasets.Data, subset: ms.Subset, folder: Path) -> list[float]:
    """The cells of `CHECKS`. Fails unless both checks accept the bounds of `subset`."""
    files = [folder / "model.opb", folder / "proof.pbp"]
    verify = partial(subprocess.check_output, [str(VERIPB), *files], text=True)
    output, verifying = timed(verify, clock=cpu_seconds)
    assert output.endswith(f"s VERIFIED BOUNDS {subset.lower_bound} <= obj <= {len(subset)}\n")
    _, checking = timed(lambda: ms.check_encoding(*data, folder), clock=cpu_seconds)
    return [*(file.stat().st_size / 1e6 for file in files), verifying, checking]


def minimum(name: str, root: Path) -> list[object]:
    data, repeats = datasets.load(name), 5
    solve = partial(ms.minimum_consistent_subset, *data, time_limit=None, n_jobs=1)
    plain, seconds = timed(solve, repeats, cpu_seconds)
    folders = (root / name / str(repeat) for repeat in range(repeats))
    subset, logged = timed(lambda: solve(certificate=next(folders)), repeats, cpu_seconds)
    assert subset.optimal and len(subset) == datasets.REFERENCE[name].get("optimum", len(plain))
    cells = checks(data, subset, root / name / "0")
    return [name, len(subset), seconds, logged, logged / seconds, *cells]


def bound(name: str, root: Path) -> list[object]:
    data = datasets.load(name)
    solve = partial(ms.minimum_consistent_subset, *data, time_limit=TIME_LIMIT)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.exceptions.TimeLimitWarning)
        plain, subset = solve(), solve(certificate=root / name)
    bounds = [f"{found.lower_bound}..{len(found)}" for found in (plain, subset)]
    ratio = subset.lower_bound / plain.lower_bound
    return [name, *bounds, ratio, *checks(data, subset, root / name)]


def main() -> None:
    if not VERIPB:
        print("Skipped: set VERIPB=$(.ci/install-veripb).")
        return
    with tempfile.TemporaryDirectory() as folder:
        table(
            "Certified minima: CPU seconds on one thread",
            ["set", "minimum", "plain s", "certified s", "ratio", *CHECKS],
            (minimum(name, Path(folder)) for name in PROVEN),
        )
        table(
            f"Certified bounds with time_limit={TIME_LIMIT}",
            ["set", "plain", "certified", "ratio of bounds", *CHECKS],
            (bound(name, Path(folder)) for name in BOUNDED),
        )


if __name__ == "__main__":
    main()
