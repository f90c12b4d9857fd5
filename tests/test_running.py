"""Ctrl-C, progress, forks and imports."""

import _thread
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_digits

import minsubset as ms
from minsubset._runtime import Run

DIGITS = load_digits(return_X_y=True)


def size():
    return len(ms.condense(*DIGITS, effort=0))


@pytest.mark.parametrize("options", [{"effort": 1e9}, {"time_limit": 1e9}])
def test_ctrl_c_ends_an_endless_search(options):
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        ms.condense(*DIGITS, **options)


@pytest.mark.parametrize("time_limit", [None, 0.3])
def test_progress_shows_the_final_size(capsys, time_limit):
    subset = ms.condense(*DIGITS, progress=True, time_limit=time_limit)
    assert f"best size {len(subset)}," in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_child_can_use_threads():
    expected = size()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(size).get(timeout=60) == expected


def test_threads_respect_joblib(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (Run().threads, Run(n_jobs=2).threads) == (1, 2)


def test_optional_packages_load_late_and_name_their_extra():
    script = """
import sys, pytest
import minsubset as ms
ms.condense([0, 1], [0, 1])
assert not {"sklearn", "scipy", "pandas", "matplotlib", "tqdm"} & set(sys.modules)
sys.modules["matplotlib"] = sys.modules["tqdm"] = None
assert all(hasattr(ms, name) for name in dir(ms))
with pytest.raises(ImportError, match=r"minsubset.plot."):
    ms.plot.subset
with pytest.raises(ImportError, match=r"minsubset.progress."):
    ms.condense([0, 1], [0, 1], progress=True)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
@pytest.mark.parametrize(
    "case", ["wide", "tall", "searched", "noisy", "prototypes", "text", "line", "one_red", "cones"]
)
def test_lack_of_memory_is_a_memory_error(case):
    command = [sys.executable, Path(__file__).with_name("capped.py"), case]
    endings = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split()
    assert (endings[0], endings[-1]) == ("refused", "done")


def test_ctrl_c_ends_a_check_in_which_every_pair_ties():
    # Without the interrupt, its exact comparisons would take many minutes.
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        ms.violations(np.eye(3000) + 0.1, np.arange(3000) % 2, range(1500), metric="cosine")


def test_one_model_predicts_from_threads_and_in_a_forked_child():
    X, y = DIGITS
    model = ms.CondensedNeighborsClassifier(effort=0).fit(X, y)
    batches = [slice(row, row + size) for row in range(0, 200, 10) for size in (1, 3, 1500)]
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda rows: (model.predict(X[rows]) == y[rows]).all(), batches))
    if sys.platform == "linux":
        child = multiprocessing.get_context("fork").Process(
            target=lambda: sys.exit(int(model.score(X, y) + model.score(X[:1], y[:1]) != 2))
        )
        child.start()
        child.join(60)
        assert child.exitcode == 0


@pytest.mark.parametrize("rows, message", [([[np.nan] * 64], "NaN"), ([[0.0] * 3], "3 features")])
def test_the_quick_path_of_predict_refuses_what_the_slow_one_does(rows, message):
    model = ms.CondensedNeighborsClassifier(effort=0).fit(*DIGITS)
    with pytest.raises(ValueError, match=message):
        model.predict(np.array(rows))
