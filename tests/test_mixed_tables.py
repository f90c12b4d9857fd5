"""The error for a text column shows a `ColumnTransformer`, which must work as it is printed."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import minsubset as ms

STEPS = ColumnTransformer, make_column_selector, SimpleImputer, OneHotEncoder, StandardScaler
NAMES = {step.__name__: step for step in (*STEPS, make_pipeline)}


def table(kinds):
    """The label needs both columns, and both have gaps. Many kinds make the encoding sparse."""
    rng = np.random.default_rng(0)
    kind, size = rng.integers(kinds, size=900), rng.normal(5000, 1000, 900)
    columns = {"kind": [f"k{own}" for own in kind], "size": size.tolist()}
    for at, values in enumerate(columns.values()):
        values[at::50] = [None] * 18
    columns["kind"][-1] = "never seen"
    return columns, (kind % 2 == 0) & (size > 4500)


def advice(model, X, y):
    with pytest.raises(ValueError, match=r"text \('k\d+'\) at row 1, column 0 \('kind'\)") as error:
        model.fit(X, y)
    return "ColumnTransformer" + str(error.value).split("ColumnTransformer")[1]


@pytest.mark.parametrize("kinds", [3, 12])
@pytest.mark.parametrize("dtype", [None, object, "category", "polars"])
@pytest.mark.parametrize(
    "model",
    [ms.CondensedNeighborsClassifier(effort=0), ms.PrototypeClassifier(size=30, effort=0.1)],
)
@pytest.mark.filterwarnings("ignore::minsubset.exceptions.IgnoredRowsWarning")
def test_the_advice_mends_a_table_with_text_and_gaps(model, dtype, kinds):
    columns, y = table(kinds)
    if dtype == "polars":
        X = pl.DataFrame(columns)
        text = advice(model, X, y).replace(
            'make_column_selector(dtype_exclude="number")', '["kind"]'
        )
    else:
        X = pd.DataFrame(columns).astype({"kind": dtype} if dtype else {})
        text = advice(model, X, y)
    pipeline = make_pipeline(eval(text, NAMES), model).fit(X[:600], y[:600])
    assert pipeline.score(X[600:], y[600:]) > 0.9
