"""New data: `init` and `partial_fit`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

MODELS = [ms.CondensedNeighborsClassifier(effort=0.1), ms.PrototypeClassifier(size=30, effort=0.2)]
MODELS += [ms.PrototypeClassifier(size=30, effort=0.2, method="select")]
MODELS += [ms.PrototypeClassifier(size=30, effort=0.2, learn_metric=True)]


def regions(rows, seed=0, dims=2):
    X = np.random.default_rng(seed).random((rows, dims))
    return X, (X[:, 0] > 0.5) + 2 * (X[:, 1] > 0.3 + 0.4 * X[:, 0] ** 2)


def batches(X, y, count):
    return [(X[rows], y[rows]) for rows in np.array_split(np.arange(len(y)), count)]


@pytest.mark.parametrize("given", [lambda subset: subset, lambda subset: subset.indices.tolist()])
def test_init_carries_an_earlier_search_over(given):
    X, y = load_digits(return_X_y=True)
    earlier = ms.condense(X[:1780], y[:1780])
    subset = ms.condense(X, y, init=given(earlier), effort=0)
    assert ms.is_consistent(X, y, subset) and len(subset) <= 1.2 * len(earlier)
    assert len(subset) < len(ms.condense(X, y, effort=0)) / 2
    with pytest.raises(ValueError, match=r"init has .* out of range"):
        ms.condense(X[:100], y[:100], init=earlier)


@pytest.mark.parametrize(
    "options, dims, container",
    [
        ({}, 2, np.asarray),
        ({}, 3, np.float32),
        ({"metric": "haversine"}, 2, np.asarray),
        ({"metric": "cosine"}, 3, np.asarray),
        ({"metric": "manhattan"}, 6, sparse.csr_array),
        ({"n_neighbors": 3, "weights": "distance"}, 2, np.asarray),
        ({"n_neighbors": 3}, 2, np.asarray),
        ({"edit": 3}, 2, np.asarray),
        ({"max_size": 6}, 2, np.asarray),
        ({"keep": [3]}, 2, np.asarray),
    ],
)
def test_the_latest_batch_is_right_and_the_index_follows(options, dims, container):
    (X, y), queries = regions(900, dims=dims), regions(200, 1, dims)[0]
    X, model = container(X), ms.CondensedNeighborsClassifier(effort=0.02, **options)
    for rows in np.split(np.arange(900), [40, 41, 300, 310, 600]):
        model.partial_fit(X[rows], y[rows])
        ignored = model.subset_.ignored
        assert set(rows[model.predict(X[rows]) != y[rows]]) <= set(ignored)
        assert len(ignored) < (200 if "max_size" in options else 40)
        kept = model.sample_indices_
        assert abs(X[kept] - model.X_kept_).sum() == 0 and (y[kept] == model.y_kept_).all()
        rule = {name: options[name] for name in options.keys() & {"metric", "weights"}}
        peer = KNeighborsClassifier(model.n_neighbors, **rule).fit(model.X_kept_, model.y_kept_)
        assert (model.kneighbors(queries)[1] == peer.kneighbors(queries)[1]).all()
    assert "keep" not in options or set(np.flatnonzero(y == 3)) <= set(kept)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_stream_is_learned_in_bounded_memory(model, is_sorted):
    (X, y), new = regions(36_000), regions(3000, 1)
    order = np.argsort(y, kind="stable") if is_sorted else np.arange(len(y))
    model = clone(model)
    for batch in batches(X[order], y[order].astype(str), 6):
        model.partial_fit(*batch)
    assert model.score(new[0], new[1].astype(str)) > 0.975
    assert len(pickle.dumps(model)) < X.nbytes / 3
    assert model.predict_proba(new[0]).shape == (3000, 4)


@pytest.mark.parametrize("model", MODELS)
def test_a_pickle_between_batches_carries_on_and_a_failed_call_changes_nothing(model):
    (first, second, third), model = batches(*regions(600), 3), clone(model)
    model.partial_fit(*first, classes=range(5)).partial_fit(*second)
    stored, holed = pickle.dumps(model), third[0].copy()
    holed[7, 1] = np.nan
    for bad, message in [
        ((holed, third[1]), "row 7"),
        ((third[0][:, :1], third[1]), "features"),
        ((third[0], third[1] + 9), "not in `classes`"),
        ((third[0], third[1].astype(str)), "mixes kinds"),
        ((*third, range(7)), "classes"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            model.partial_fit(*bad)
        assert pickle.dumps(model) == stored
    copy = pickle.loads(stored).partial_fit(*third)
    assert (copy.X_kept_ == model.partial_fit(*third).X_kept_).all()
    assert copy.classes_.tolist() == [0, 1, 2, 3, 4] and copy.predict_proba(third[0]).shape[1] == 5
    assert (copy.predict(first[0]) == model.predict(first[0])).all()


@pytest.mark.parametrize("model", MODELS)
def test_a_stream_can_follow_fit_and_fit_forgets_it(model):
    (X, y), new = regions(4000), regions(2000, 1)
    frame, model = pd.DataFrame(X, columns=["u", "v"]), clone(model)
    model.fit(frame[y < 3], y[y < 3]).partial_fit(frame[y == 3][:400], y[y == 3][:400])
    assert (
        model.partial_fit(frame[:50], y[:50]).score(
            pd.DataFrame(new[0], columns=["u", "v"]), new[1]
        )
        > 0.85
    )
    assert pickle.dumps(model.fit(X[:99], y[:99]).X_kept_) == pickle.dumps(
        clone(model).fit(X[:99], y[:99]).X_kept_
    )
    assert len(pickle.dumps(model)) < 9000 and not hasattr(model, "feature_names_in_")


def test_the_rows_of_fit_stay():
    X, y = load_digits(return_X_y=True)
    model = ms.CondensedNeighborsClassifier().fit(X[:1700], y[:1700])
    before = set(model.sample_indices_)
    assert before <= set(model.partial_fit(X[1700:], y[1700:]).sample_indices_)
    assert (X[model.sample_indices_] == model.X_kept_).all() and model.score(X, y) > 0.99


def test_a_later_label_overrules_an_earlier_one():
    model = ms.CondensedNeighborsClassifier().partial_fit([[0], [0], [0], [5]], list("aaab"))
    with pytest.warns(UserWarning, match="rows of 'a'"):
        assert model.partial_fit([[0]], ["c"]).predict([[0], [5]]).tolist() == ["c", "b"]
    with pytest.raises(ValueError, match=r"row 1 of X .* row 3 of the stream"):
        model.set_params(on_conflict="raise").partial_fit([[9], [5]], ["a", "a"])


@pytest.mark.parametrize("size, count", [(50, 50), (0.1, 10), ({"a": 30, "b": 2}, 32)])
def test_a_size_may_be_beyond_the_first_batches(size, count):
    model = ms.PrototypeClassifier(size=size, class_weight={"b": 2}, effort=0.1)
    model.partial_fit([[0], [1]], ["a", "a"]).partial_fit(
        np.arange(2, 100)[:, None], ["a", "b"] * 49
    )
    assert len(model.X_kept_) == count


@pytest.mark.parametrize("options", [{"metric": "precomputed"}, {"method": "boundary"}])
def test_a_model_that_cannot_grow_says_why(options):
    model = ms.CondensedNeighborsClassifier(**options)
    assert not hasattr(model, "partial_fit")
    with pytest.raises(ValueError, match=next(iter(options.values()))):
        model.partial_fit([[0]], [0])


@pytest.mark.parametrize("classes", [None, range(4)])
@pytest.mark.parametrize("keep", [{0: 6, 1: 6}, False, np.arange(50) < 9, [[0], [1]]])
def test_a_stream_refuses_what_only_looks_like_labels_to_keep(keep, classes):
    with pytest.raises((TypeError, ValueError), match=r"^keep "):
        ms.CondensedNeighborsClassifier(keep=keep).partial_fit(*regions(50), classes=classes)


def test_an_edited_batch_says_why_else_it_leaves_rows_out():
    X = [[0], [0], [0], [1], [2], [2.5], [3], [4], [20], [21], [22]]
    y = [0, 0, 1, 0, 0, 1, 0, 0, 1, 1, 1]
    with pytest.warns(UserWarning, match="1 rows conflict") as caught:
        subset = ms.CondensedNeighborsClassifier(edit=3).partial_fit(X, y).subset_
    assert len(caught) == 1 and subset.ignored.tolist() == [2, 5]
    assert (subset.stats["overruled"], subset.stats["edited"]) == (1, 1)


def test_an_edited_batch_counts_each_row_once_and_names_a_lost_class():
    X, y = np.r_[0:20, 100:120, 5, 105, 105][:, None], list("a" * 20 + "b" * 20 + "bcc")
    model = ms.CondensedNeighborsClassifier(edit=3, keep=["a", "b"])
    with pytest.warns(UserWarning, match="^3 rows conflict.* 1 rows are so near.*No row of 'c'"):
        assert model.partial_fit(X, y).subset_.ignored.tolist() == [5, 40, 41, 42]


@pytest.mark.filterwarnings("error")
def test_a_class_that_a_later_batch_replaces_is_named_once():
    model = ms.CondensedNeighborsClassifier().partial_fit([[0], [1], [2]], ["a", "b", "c"])
    with pytest.warns(UserWarning, match="all remembered rows of 'c'") as caught:
        model.partial_fit([[2]], ["b"])
    assert caught[0].filename == __file__
    assert model.partial_fit([[3]], ["b"]).y_kept_.tolist() == ["a", "b"]
