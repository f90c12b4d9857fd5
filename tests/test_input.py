"""Every container gives the answer of a clean array, or a clear error."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import minsubset as ms

RNG = np.random.default_rng(0)
X = np.unique(RNG.integers(50, size=(80, 3)), axis=0).astype(float)
Y = RNG.integers(3, size=len(X))
NAMES = np.array(["ant", "bee", "cat"])[Y]
INDEX = [f"r{row % 7}" for row in range(len(X))]


def condense(X, y):
    return ms.condense(X, y, effort=0)


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "rows",
    [
        X.tolist(),
        *(X.astype(dtype) for dtype in ["f2", "f4", ">f8", "g", "i1", ">i4", "u8", object]),
        np.asfortranarray(X),
        np.repeat(X, 2, axis=1)[:, ::2],
        X[::-1].copy()[::-1],
        unaligned(X),
        np.ma.array(X),
        pd.DataFrame(X, index=INDEX),
        pd.DataFrame(X).astype({0: "Int64", 1: "Float32", 2: "uint8"}),
        pl.DataFrame(X).cast({"column_0": pl.Int32, "column_1": pl.Decimal(9, 2)}),
        sparse.csr_matrix(X),
        sparse.coo_array(X),
    ],
)
def test_containers_of_rows(rows):
    assert condense(rows, Y) == condense(X, Y)


@pytest.mark.parametrize(
    "labels",
    [
        Y.tolist(),
        Y.astype(float),
        Y.astype(">i2") * 5 - 7,
        Y.astype("i1") * 60 - 100,
        Y + 2**60,
        Y[:, None],
        NAMES,
        NAMES.tolist(),
        NAMES.astype(bytes),
        pd.Series(Y, index=INDEX, dtype="Int64"),
        pd.Series(NAMES, dtype="string"),
        pd.Categorical(NAMES, categories=["dog", "cat", "bee", "ant"]),
        pd.DataFrame({"y": NAMES}),
        pl.Series(NAMES).cast(pl.Categorical),
        pl.DataFrame({"y": Y}),
    ],
)
def test_containers_of_labels(labels):
    assert condense(X, labels) == condense(X, Y)


def test_memory_maps_bools_and_one_feature(tmp_path):
    np.save(tmp_path / "x.npy", X)
    assert condense(np.load(tmp_path / "x.npy", mmap_mode="r"), Y) == condense(X, Y)
    assert condense(X > 25, X[:, 0] > 25) == condense((X > 25) * 1.0, (X[:, 0] > 25) * 1)
    assert condense(np.arange(len(Y)), Y) == condense(np.arange(len(Y))[:, None], Y)
    assert len(condense([[2**60], [2**61]], [0, 1])) == 2


def with_cell(value, dtype=object):
    rows = np.arange(8).reshape(4, 2).astype(dtype)
    rows[2, 1] = value
    return rows


@pytest.mark.parametrize(
    "rows, cause",
    [
        (with_cell(np.nan, float), "NaN"),
        (with_cell(-np.inf, float), "infinity"),
        (with_cell(1e200, float), "magnitude"),
        (with_cell(None), "missing"),
        (with_cell("7"), "text"),
        (with_cell("7").tolist(), "text"),
        (with_cell(1j, complex), "complex"),
        (with_cell(2**53 + 1, "i8"), "exactly"),
        (with_cell(2**63 - 1, "i8"), "exactly"),
        (with_cell(2**64 - 1, "u8"), "exactly"),
        (with_cell(10**400), "exactly"),
        ([[0.5, 1], [2, 3], [4, 2**53 + 1], [6, 7]], "exactly"),
        (sparse.csr_array(with_cell(np.nan, "f4")), "NaN"),
        (sparse.coo_array(with_cell(2**53 + 1, "i8")), "exactly"),
        (np.ma.masked_equal(with_cell(-1, int), -1), "masked"),
        (pd.DataFrame(with_cell(None)).astype("Int64"), "missing|NaN"),
        (pd.DataFrame(with_cell(2**53 + 1, "i8")).astype({0: float}), "exactly"),
        (pd.DataFrame(with_cell(2**53 + 1, "i8")).astype("Int64"), "exactly"),
        (pl.DataFrame(with_cell(None).tolist(), orient="row"), "missing"),
    ],
)
def test_bad_cells_are_located(rows, cause):
    with pytest.raises(ValueError, match=cause) as error:
        condense(rows, [0, 1, 0, 1])
    assert "row 2, column 1" in str(error.value)


@pytest.mark.parametrize(
    "rows, labels, message",
    [
        ([], [], "empty"),
        (np.empty((2, 0)), [0, 1], "empty"),
        ([0, 1], [0], "2 rows but y has 1"),
        ([[0, 1], [2]], [0, 1], "differ in length.*row 1"),
        (np.zeros((2, 2, 2)), [0, 1], "reshape"),
        (None, [0], "array of rows"),
        (pd.DataFrame({"when": pd.to_datetime(["2020", "2021"])}), [0, 1], "when"),
        (pd.DataFrame({"town": ["1", "2"]}), [0, 1], "text.*town"),
        (sparse.csr_matrix((2, 2**33)), [0, 1], "columns.*hash"),
        ([0, 1e-200], [0, 1], "rescale"),
        ([0, 1], None, "None"),
        ([0, 1], [0, 0.5], "continuous.*row 1"),
        ([0, 1], [0, np.inf], "continuous.*row 1"),
        ([0, 1], [0, np.nan], "missing.*row 1"),
        ([0, 1], ["a", None], "missing.*row 1"),
        ([0, 1], ["a", np.nan], "missing.*row 1"),
        ([0, 1], pd.Series(["a", None], dtype="string"), "missing.*row 1"),
        ([0, 1], pd.Categorical(["a", None]), "missing.*row 1"),
        ([0, 1], pl.Series([1, None]), "missing.*row 1"),
        ([0, 1], np.ma.array([0, 1], mask=[0, 1]), "missing.*row 1"),
        ([0, 1], [1, "1"], "mixes"),
        ([0, 1], [[0, 1], [1, 0]], "Multilabel"),
    ],
)
def test_bad_input(rows, labels, message):
    with pytest.raises((ValueError, TypeError), match=message):
        condense(rows, labels)


@pytest.mark.parametrize(
    "name, value",
    [
        ("effort", -1),
        ("effort", "high"),
        ("time_limit", np.nan),
        ("n_neighbors", 0),
        ("n_neighbors", 200),
        ("n_neighbors", 10**30),
        ("edit", True),
        ("max_size", 2),
        ("keep", [7]),
        ("metric", "canberra"),
        ("p", 1),
        ("on_conflict", "drop"),
        ("random_state", 0.5),
        ("n_jobs", 0),
        ("progress", "yes"),
    ],
)
def test_bad_options_are_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        ms.condense(X, Y, **{name: value})


@pytest.mark.parametrize(
    "keep, message",
    [
        ({0: 6, 1: 6}, "select_prototypes"),
        (False, "keep=None"),
        (np.True_, "keep=None"),
        (Y == 1, "mask"),
        ((Y == 1).astype(int), "mask"),
        (pd.Series(Y == 1), "mask"),
        ([[0, 1]], "not a label"),
        (0.5, "max_size"),
    ],
)
def test_keep_is_not_misread(keep, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ms.condense(X, Y, keep=keep)


def test_keep_takes_a_flag_where_the_labels_are_flags():
    assert len(ms.condense(X, Y == 1, keep=False)) > (Y != 1).sum()


def test_a_duration_is_not_seconds_and_a_mask_is_not_positions():
    with pytest.raises(TypeError, match="time_limit"):
        ms.condense(X, Y, time_limit=np.timedelta64(5, "m"))
    with pytest.raises(TypeError, match="flatnonzero"):
        ms.violations(X, Y, (Y == 1).astype(int))
