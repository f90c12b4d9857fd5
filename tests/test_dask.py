"""`minsubset.dask`, on Dask's own schedulers and on a cluster that the tests start on loopback."""

import os
import pickle
import signal
import threading
import time

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import sparse
from sklearn.datasets import load_digits
from sklearn.neighbors import KNeighborsClassifier
from synthetic import board

import minsubset as ms
import minsubset.dask as msd
from minsubset.dask import _working_set

X = np.random.default_rng(0).random((12_000, 2))
Y = np.array(["low", "mid", "top"])[
    (3 * X[:, 1] + 0.3 * np.sin(9 * X[:, 0])).clip(0, 2.9).astype(int)
]


def chunked(X, y, rows=2500):
    return da.from_array(X, (rows, 1)), da.from_array(y, rows * 3 // 4 + 1)


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **settings) as cluster,
        Client(cluster, set_as_default=False) as c,
    ):
        yield c


@pytest.mark.parametrize("order", [np.arange(len(Y)), np.argsort(Y, kind="stable")])
def test_it_is_consistent_and_small_and_never_gathers_all_rows(order):
    rows, labels = X[order], Y[order]
    subset = msd.condense(*chunked(rows, labels), effort=0.2)
    assert ms.is_consistent(rows, labels, subset) and len(subset) < len(ms.condense(X, Y, effort=0))
    assert (rows[subset.indices] == subset.X).all() and (labels[subset.indices] == subset.y).all()
    _, working, wrong = subset.stats["history"][-1, :3]
    assert working < 0.85 * len(Y) and wrong == 0 and isinstance(subset, ms.Subset)
    copy = pickle.loads(pickle.dumps(subset))
    assert copy == subset and (copy.X == subset.X).all()


def test_frames_with_unknown_sizes_and_empty_partitions():
    frame = pd.DataFrame({"u": X[:, 0], "v": X[:, 1], "y": Y, "at": np.arange(len(Y))})
    is_left = (frame["at"] // 2000 % 3 > 0).to_numpy()
    lazy = dd.from_pandas(frame, 6)
    lazy, rows, labels = lazy[lazy["at"] // 2000 % 3 > 0], X[is_left], Y[is_left]
    subset = msd.condense(lazy[["u", "v"]], lazy["y"].repartition(npartitions=4), effort=0)
    assert ms.is_consistent(rows, labels, subset)
    assert msd.condense(lazy[["u", "v"]].values, labels, effort=0) == subset
    for queries in (lazy[["u", "v"]], lazy[["u", "v"]].values):
        assert (np.asarray(msd.predict(subset, queries).compute()) == labels).all()


@pytest.mark.parametrize("seed", range(6))
def test_conflicts_across_parts_are_settled_as_on_one_machine(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(0, [3, 9, 20][seed % 3], (600, 2))
    y = (rows.sum(axis=1) > 4) ^ (rng.random(600) < 0.3)
    with pytest.warns(UserWarning, match="rows conflict"):
        subset, alone = (
            msd.condense(*chunked(rows, y, 150), effort=0),
            ms.condense(rows, y, effort=0),
        )
    assert (
        subset.ignored.tolist() == alone.ignored.tolist() == ms.violations(rows, y, subset).tolist()
    )


def test_a_conflict_can_be_an_error_that_names_the_rows():
    with pytest.raises(ValueError, match="rows 7 and 12000"):
        msd.condense(*chunked(np.r_[X, X[7:8]], np.r_[Y, ["odd"]]), on_conflict="raise", effort=0)


def test_sparse_chunks_under_cosine_with_zero_rows():
    rows, y = load_digits(return_X_y=True)
    rows[[5, 1500]] = 0
    lazy = da.from_array(rows, (400, 64)).map_blocks(sparse.csr_matrix)
    with pytest.warns(UserWarning, match="2 rows are all zero"):
        subset = msd.condense(lazy, y, metric="cosine", effort=0)
    peer = KNeighborsClassifier(1, metric="cosine").fit(subset.X, subset.y)
    assert sparse.issparse(subset.X) and subset.ignored.tolist() == [5, 1500]
    assert set(np.flatnonzero(peer.predict(sparse.csr_matrix(rows)) != y)) <= {5, 1500}


def test_keep_and_init():
    y = np.where(X[:, 0] < 0.01, "rare", Y)
    subset = msd.condense(*chunked(X, y), keep="minority", effort=0)
    assert set(np.flatnonzero(y == "rare")) <= set(subset.indices) and ms.is_consistent(
        X, y, subset
    )
    start = ms.condense(X, Y, effort=0.2)
    history = msd.condense(*chunked(X, Y), init=start, effort=0).stats["history"]
    assert history[0, 0] <= len(start) and history[0, 2] < 100


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("kept", [[], [5, 11_000], range(0, 12_000, 97)])
def test_violations_are_those_of_one_machine(metric, kept):
    found = msd.violations(*chunked(X, Y), list(kept), metric=metric)
    assert found.tolist() == ms.violations(X, Y, list(kept), metric=metric).tolist()


@pytest.mark.parametrize(
    "options",
    [{"size": 30}, {"size": 0.02, "learn_metric": True}, {"size": 20, "metric": "cosine"}],
)
def test_prototypes_from_sorted_parts_are_accurate(options):
    rows, y = load_digits(return_X_y=True)
    order = np.argsort(y[::2], kind="stable") * 2
    found = msd.learn_prototypes(*chunked(rows[order], y[order], 200), **options)
    assert (msd.predict(found, da.from_array(rows[1::2], 300)) == y[1::2]).mean().compute() > 0.92
    wrong = msd.predict(found, da.from_array(rows[order])).compute() != y[order]
    assert found.ignored.tolist() == np.flatnonzero(wrong).tolist()


@pytest.mark.parametrize("size", ["auto", 5, {"low": 1, "mid": 7, "top": 1, "odd": 1}])
def test_prototypes_hold_a_class_with_one_row(size):
    y = np.r_[Y[:39], ["odd"]]
    found = msd.learn_prototypes(
        *chunked(X[:40], y, 9), size=size, class_weight="balanced", effort=0.2
    )
    assert set(found.y) == set(y)


def test_predict_is_lazy_and_takes_any_classifier():
    model = KNeighborsClassifier(1).fit(X, Y)
    broken = da.from_array(X, (5000, 1)).map_blocks(lambda block: 1 / 0, meta=X)
    assert msd.predict(model, broken).chunks == ((5000, 5000, 2000),)
    assert (msd.predict(model, da.from_array(X, (5000, 1))).compute() == Y).all()


@pytest.mark.parametrize(
    "options",
    [
        {"n_neighbors": 3},
        {"edit": 3},
        {"max_size": 9},
        {"time_limit": 1},
        {"metric": "precomputed"},
    ],
)
def test_other_options_are_refused_by_name(options):
    with pytest.raises(ValueError, match=f"does not take {next(iter(options))}"):
        msd.condense(*chunked(X, Y), **options)


def test_bad_input_is_named_by_its_row_in_the_whole():
    holed, y = X.copy(), Y.astype(object)
    holed[7000, 1], y[9000] = np.nan, None
    for rows, labels, message in [
        (holed, Y, "row 7000"),
        (X, y, "row 9000"),
        (X, Y[1:], "11999 labels"),
    ]:
        with pytest.raises(ValueError, match=message):
            msd.condense(*chunked(rows, labels))
    with pytest.raises(TypeError, match="must be a Dask array"):
        msd.condense(X, Y)


def test_noise_stops_early_and_points_to_prototypes():
    with pytest.raises(ValueError, match=r"max_kept=500.*learn_prototypes"):
        msd.condense(*chunked(X, np.random.default_rng(0).permutation(Y)), max_kept=500)


def test_progress_shows_passes_size_and_wrong_rows(capsys):
    subset = msd.condense(*chunked(X, Y), effort=0, progress=True)
    assert f"size {len(subset)}, 0 rows still wrong" in capsys.readouterr().err


def test_every_scheduler_gives_the_same_answer(client):
    answers = []
    for scheduler in ("synchronous", "threads", client):
        with dask.config.set(scheduler=scheduler):
            data = chunked(X[:4000], Y[:4000], 1000)
            answers.append((msd.condense(*data, effort=0.1), msd.learn_prototypes(*data, size=9)))
    assert answers[0] == answers[1] == answers[2]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def busy_workers(client):
    executing = client.run(
        lambda dask_worker: [str(task.key) for task in dask_worker.state.executing]
    )
    return [worker for worker, keys in executing.items() if any("advance" in key for key in keys)]


def test_a_worker_that_dies_costs_only_time(client):
    expected, pids, ended = msd.condense(*chunked(X, Y), effort=0.3), client.run(os.getpid), []

    def end_the_worker_that_condenses():
        wait_until(lambda: ended.extend(busy_workers(client)) or ended)
        os.kill(pids[ended[0]], signal.SIGKILL)

    (thread := threading.Thread(target=end_the_worker_that_condenses)).start()
    with client.as_current():
        assert msd.condense(*chunked(X, Y), effort=0.3) == expected
    thread.join()
    assert ended[0] not in client.nthreads()


def interrupt_when(is_searching):
    def watch():
        # The search is the only task that lasts.
        while not has_ended.wait(1.5):
            if is_searching() and not has_ended.wait(0.5) and is_searching():
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    # Importing polars makes waits restart after a signal, so Dask's would never see it.
    signal.siginterrupt(signal.SIGINT, True)
    has_ended, watcher = threading.Event(), threading.Thread(target=watch)
    watcher.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            msd.condense(*chunked(X, Y), effort=1e6)
    finally:
        has_ended.set()
    watcher.join()
    wait_until(lambda: not is_searching())


def test_ctrl_c_stops_the_work_on_a_cluster(client):
    with client.as_current():
        interrupt_when(lambda: busy_workers(client))


def test_ctrl_c_stops_the_work_on_threads(monkeypatch):
    running, advance = [], _working_set.advance

    def watched(*arguments):
        running.append(True)
        try:
            return advance(*arguments)
        finally:
            running.pop()

    monkeypatch.setattr(_working_set, "advance", watched)
    interrupt_when(lambda: running)


def test_dask_takes_a_budget_and_a_start():
    X, y = board(3000)
    earlier = ms.learn_prototypes(X, y, size=20, effort=0.2)
    found = msd.learn_prototypes(da.from_array(X, (1000, 2)), y, max_bytes=120, init=earlier)
    assert found.nbytes <= 120 and len(found) == 20 and len(found.ignored) < 300
