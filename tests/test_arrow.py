"""Arrow, and other containers whose own conversion to NumPy alters values."""

from collections import deque
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import minsubset as ms

WIDE = {"id": [2**53, 2**53 + 1], "f": [0.5, 0.5]}
DECIMALS = [Decimal(2**53), Decimal(2**53 + 1)]


def chunked_dictionary(values, **options):
    halves = pa.array(values[:2]), pa.array(values[2:])
    return pa.chunked_array([half.dictionary_encode(**options) for half in halves])


@pytest.mark.parametrize("null_encoding", ["mask", "encode"])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda column: column,
        lambda column: pa.table({"c": column}),
        lambda column: pd.Series(pd.arrays.ArrowExtensionArray(column)),
    ],
)
def test_a_null_in_a_dictionary_column_is_missing(wrap, null_encoding):
    labels = chunked_dictionary(["a", None, "b", "b"], null_encoding=null_encoding)
    with pytest.raises(ValueError, match=r"missing label.*row 1"):
        ms.condense([0, 1, 2, 3], wrap(labels))
    values = chunked_dictionary([5, None, 7, 8], null_encoding=null_encoding)
    with pytest.raises(ValueError, match=r"missing value.*row 1"):
        ms.condense(wrap(values), [0, 0, 1, 1])


@pytest.mark.parametrize(
    "rows",
    [
        pa.table(WIDE),
        pa.record_batch(WIDE),
        pa.record_batch(WIDE).to_struct_array(),
        pa.table(WIDE).to_struct_array(),
        pl.DataFrame(WIDE).to_struct(),
        pa.table({"id": DECIMALS}),
        pl.DataFrame({"id": DECIMALS}),
        pd.DataFrame({"id": DECIMALS}),
        deque([[2**53, 0.5], [2**53 + 1, 0.5]]),
        [Decimal("0.1"), Decimal("0.10000000000000000001")],
        [Fraction(1, 3), Fraction(1, 3) + Fraction(1, 10**30)],
    ],
)
def test_distinct_numbers_are_never_rounded_into_one(rows):
    with pytest.raises(ValueError, match="exactly at row 1"):
        ms.condense(rows, [0, 1])


def test_arrow_gives_the_answer_of_numpy_and_stays_arrow():
    X = np.random.default_rng(0).integers(99, size=(60, 2))
    y = np.where(X[:, 0] > 50, "high", "low")
    expected = ms.condense(X, y).indices
    table, labels = pa.table({"a": X[:, 0], "b": X[:, 1] * 1.0}), chunked_dictionary(y)
    for rows in (table, table.to_batches()[0], pa.array(X.tolist(), pa.list_(pa.int8(), 2))):
        kept, kept_labels = ms.Condenser().fit_resample(rows, labels)
        assert kept.equals(rows.take(expected)) and kept_labels.to_pylist() == y[expected].tolist()
    model = ms.CondensedNeighborsClassifier().fit(table, labels)
    assert model.feature_names_in_.tolist() == ["a", "b"] and (model.predict(table) == y).all()
    with pytest.raises(ValueError, match="feature names"):
        model.predict(table.select(["b", "a"]))


def test_decimals_that_stay_distinct_are_read():
    assert ms.condense([Decimal("0.1"), Decimal(1) / 3, Decimal("0.10")], [0, 1, 0]).optimal


@pytest.mark.parametrize(
    "labels",
    [[2**63 + 1, 2**63 + 2, 5, 5], [2**63 + 1, 2**63 + 2, -5, -5], [2**70, 2**70 + 1, 5, 5]],
)
def test_huge_labels_stay_whole(labels):
    X = [[0], [1], [2], [3]]
    assert ms.CondensedNeighborsClassifier().fit(X, labels).predict(X).tolist() == labels
