"""`Subset`, and what users have stored."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest

import minsubset as ms

X, Y = [[0, 0], [1, 0], [5, 5], [6, 5]], ["<b>", "<b>", "$c$", "$c$"]


@pytest.mark.parametrize(
    "rebuild", [lambda s: s, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_it_is_immutable(rebuild):
    subset = rebuild(ms.condense(X, Y))
    assert subset == ms.condense(X, Y) and subset.indices.dtype == subset.ignored.dtype == np.int64
    with pytest.raises(AttributeError):
        subset.optimal = False
    with pytest.raises(ValueError):
        subset.indices[0] = 3
    with pytest.raises(ValueError):
        subset.indices.flags.writeable = True
    subset.stats.clear()
    assert subset.stats["history"].shape == (1, 3)


def test_reprs():
    subset = ms.solve_collinear([0, 1, 2, 3], Y)
    assert repr(subset) == "Subset(size=2, lower_bound=2, optimal=True, method='collinear')"
    assert "&lt;b&gt;: 1" in subset._repr_html_() and "<b>" not in subset._repr_html_()


def test_format_1_opens_whole():
    # Never regenerate this file: it stands for what users have stored.
    stored = (Path(__file__).parent / "stored" / "format1.pickle").read_bytes()
    subset, sampler, model = pickle.loads(stored)
    assert (subset.indices.tolist(), subset.ignored.tolist()) == ([0, 2], [])
    assert (subset.lower_bound, subset.optimal, subset.method) == (2, True, "greedy")
    assert subset.stats["kept_per_label"] == (("$c$", 1), ("<b>", 1))
    assert sampler.subset_ == subset and sampler.get_params()["effort"] == 0
    assert model.predict(X).tolist() == Y and model.fit(X, Y).subset_ == subset
    assert sampler.get_params() == ms.Condenser(effort=0).get_params()
    grown = pickle.loads(stored)[2].partial_fit([[0, 9]], ["new"])
    assert grown.predict([*X, [0, 8]]).tolist() == [*Y, "new"]


def test_format_2_opens_whole():
    # Never regenerate this file either.
    stored = (Path(__file__).parent / "stored" / "format2.pickle").read_bytes()
    sampler, on_sparse, on_table = pickle.loads(stored)
    assert (sampler.metric, sampler.p, sampler.subset_.stats["p"]) == ("minkowski", 3, 3)
    assert sampler.fit_resample(X, Y)[1] == ["<b>", "$c$"]
    assert on_sparse.X_kept_.format == "csr" and on_sparse.predict(X).tolist() == Y
    assert on_table.predict([[0, 0, 9, 9], [9, 9, 0, 0]]).tolist() == ["<b>", "$c$"]


def test_format_3_opens_whole():
    # Nor this one. It also has format 2 of PrototypeClassifier, and a subset from Dask.
    stored = (Path(__file__).parent / "stored" / "format3.pickle").read_bytes()
    sampler, *streams, gathered = pickle.loads(stored)
    assert sampler.sampling_strategy_ == {"$c$": 2, "<b>": 1}
    for model in streams:
        model.partial_fit([[0, 9], [1, 9]], ["new", "new"])
        assert model.predict([*X, [0, 8]]).tolist() == [*Y, "new"]
    assert gathered.X.tolist() == [X[row] for row in gathered.indices] and len(gathered.y) == 2


@pytest.mark.parametrize("stored", [ms.condense(X, Y), ms.Condenser()])
def test_a_later_format_is_refused(stored):
    with pytest.raises(ValueError, match="upgrade minsubset"):
        stored.__setstate__(stored.__getstate__() | {"format": 99})
