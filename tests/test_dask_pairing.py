"""Rows keep their own labels and columns on Dask, whatever the graph."""

import pickle

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from sklearn.metrics import recall_score

import minsubset as ms
import minsubset.dask as msd

TABLE = pd.DataFrame(np.random.default_rng(0).random((2000, 2)), columns=["u", "v"])
TABLE["id"] = np.random.default_rng(1).permutation(2000)
TABLE["group"] = TABLE["id"] % 37
TABLE["side"] = np.where(TABLE.u > TABLE.v, "east", "west")


def lazy(columns=TABLE.columns, partitions=4):
    return dd.from_pandas(TABLE[list(columns)], npartitions=partitions)


def merged():
    return lazy(["id", "u", "v"]).merge(lazy(["id", "side"], 3), on="id", broadcast=False)


SHUFFLES = {
    "merge": merged,
    "shuffle": lambda: lazy().shuffle("group"),
    "set_index": lambda: lazy().set_index("group"),
    "sort_values": lambda: lazy().sort_values("group"),
    "then a filter": lambda: (frame := merged())[frame.u > 0.1],
}


def sides(rows):
    return np.where(rows[:, 0] > rows[:, 1], "east", "west")


@pytest.fixture(scope="module", params=["threads", "synchronous", "cluster"])
def scheduler(request):
    if request.param != "cluster":
        with dask.config.set(scheduler=request.param):
            yield
        return
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "processes": False,
        "protocol": "tcp",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster):
        yield


@pytest.mark.parametrize("name", SHUFFLES)
def test_rows_keep_their_labels_after_a_shuffle(scheduler, name):
    frame = SHUFFLES[name]()
    X, y = frame[["u", "v"]], frame["side"].str.lower()
    subset = msd.condense(X, y, effort=0)
    assert (sides(subset.X) == subset.y).all() and len(subset) < 150
    rows = X.compute().values
    assert (msd.predict(subset, da.from_array(rows)).compute() == sides(rows)).all()
    assert not len(msd.violations(X, y, subset))
    if name == "merge":
        assert len(msd.learn_prototypes(X, y, size=2, effort=0).ignored) < 100


def test_positions_follow_a_unique_sorted_index():
    X, y = lazy(["id", "u", "v"]).set_index("id"), lazy(["id", "side"], 3).set_index("id")["side"]
    subset = msd.condense(X, y, effort=0)
    assert (X.compute().values[subset.indices] == subset.X).all()
    assert (sides(subset.X) == subset.y).all()


@pytest.mark.parametrize(
    "pair",
    [
        lambda: (lazy().shuffle("group")[["u", "v"]], lazy().shuffle("id")["side"]),
        lambda: (lazy().shuffle("group")[["u", "v"]], TABLE["side"].to_numpy()),
        lambda: (merged()[["u", "v"]].values, merged()["side"].values),
        lambda: (
            lazy(["group", "u"]).set_index("group"),
            lazy(partitions=2).set_index("group").side,
        ),
    ],
)
def test_separate_shuffles_are_refused(pair):
    with pytest.raises(ValueError, match="cannot be paired"):
        msd.condense(*pair(), effort=0)


def test_indexes_that_disagree_are_refused():
    mixed, by_id = TABLE.sample(frac=1, random_state=0), TABLE.set_index(TABLE["id"] + 5)
    for X, y in [
        (lazy(["u", "v"]), dd.from_pandas(mixed["side"], npartitions=3, sort=False)),
        # Dask sorts by the index, and pandas does not.
        (dd.from_pandas(by_id[["u", "v"]], npartitions=2), by_id["side"]),
    ]:
        with pytest.raises(ValueError, match="different indexes"):
            msd.condense(X, y)
    X = dd.from_pandas(by_id[["u", "v"]], npartitions=2, sort=False)
    subset = msd.condense(X, lazy()["side"], effort=0)
    assert (sides(subset.X) == subset.y).all()


def test_every_kind_of_model_checks_the_names_of_the_columns():
    X, y = lazy(["u", "v"]), lazy()["side"]
    for model in (
        pickle.loads(pickle.dumps(msd.condense(X, y, effort=0))),
        msd.learn_prototypes(X, y, size=2, effort=0),
        ms.CondensedNeighborsClassifier(effort=0).fit(X, y),
        ms.PrototypeClassifier(size=2, effort=0).fit(X, y),
    ):
        assert (msd.predict(model, X) == y).mean().compute() > 0.9
        for other in (lazy(["v", "u"]), lazy(["u", "v", "id"])):
            with pytest.raises(ValueError, match=r"column|feature"):
                msd.predict(model, other).compute()


def test_text_predictions_can_be_written_to_parquet(tmp_path):
    frame, X = lazy(), lazy(["u", "v"])
    labels = msd.predict(msd.condense(X, frame["side"], effort=0), X)
    frame.assign(label=labels).to_parquet(tmp_path)
    assert pd.read_parquet(tmp_path)["label"].tolist() == TABLE["side"].tolist()


def test_functions_for_data_in_memory_compute_a_collection_or_name_the_module():
    frame = dd.from_pandas(TABLE.set_axis(TABLE.index + 1), npartitions=4)
    X, y = ms.Condenser(effort=0).fit_resample(frame[["u", "v"]], frame["side"])
    assert (sides(X.to_numpy()) == y).all()
    assert ms.is_consistent(
        X, y, ms.condense(da.from_array(X.to_numpy()), da.from_array(y.to_numpy("U")))
    )
    model = ms.CondensedNeighborsClassifier(effort=0).fit(X, y)
    for call in (ms.condense, ms.learn_prototypes, ms.Condenser().fit_resample, model.score):
        with pytest.raises(ValueError, match=r"minsubset\.dask"):
            call(merged()[["u", "v"]], merged()["side"])


@pytest.mark.parametrize("options", [{}, {"class_weight": "balanced"}, {"size": {0: 12, 1: 12}}])
def test_a_rare_class_survives_the_shards(options):
    def rows(count, rare, seed):
        X = np.random.default_rng(seed).normal(size=(count, 3))
        X[:rare] = X[:rare] / 3 + 7 * np.r_[np.eye(3), -np.eye(3)][np.arange(rare) % 6]
        return X, (np.arange(count) < rare).astype(int)

    (X, y), (queries, truth) = rows(120_000, 36, 0), rows(2000, 1000, 1)
    found = msd.learn_prototypes(da.from_array(X, 25_000), y, **{"size": 24} | options)
    predicted = msd.predict(found, da.from_array(queries)).compute()
    assert recall_score(truth, predicted, average=None).min() > 0.9
