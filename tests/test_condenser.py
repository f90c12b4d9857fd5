"""`Condenser` as a sampler."""

import inspect

import numpy as np
import pandas as pd
import polars as pl
import pytest
from imblearn.pipeline import make_pipeline
from imblearn.utils import estimator_checks
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

import minsubset as ms

X, Y = load_iris(return_X_y=True)


@pytest.mark.filterwarnings("ignore:.*rows conflict")
@parametrize_with_checks([ms.Condenser(effort=0)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@estimator_checks.parametrize_with_checks([ms.Condenser(effort=0, sampling_strategy="auto")])
def test_imbalanced_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_param_validation,
        estimator_checks.check_dataframe_column_names_consistency,
    ],
)
def test_further_imbalanced_learn_checks(check):
    check("Condenser", ms.Condenser(effort=0))


def test_it_has_the_options_of_condense():
    options = list(inspect.signature(ms.condense).parameters.values())[2:]
    assert clone(ms.Condenser()).get_params() == {"sampling_strategy": None} | {
        o.name: o.default for o in options if o.name != "init"
    }


def test_in_a_pipeline():
    pipeline = make_pipeline(ms.Condenser(), KNeighborsClassifier(1)).fit(X, Y)
    assert pipeline.score(X, Y) == 1 and pipeline[-1].n_samples_fit_ == 11
    assert pipeline[0].subset_ == ms.condense(X, Y)


def test_pandas_keeps_columns_dtypes_and_index():
    frame = pd.DataFrame(X * 10, columns=list("abcd"), index=np.arange(150)[::-1] // 2).round()
    frame = frame.astype({"a": "Int64", "b": "float32"})
    labels = pd.Series(Y, index=frame.index, name="kind", dtype="category")
    sampler = ms.Condenser()
    rows, kinds = sampler.fit_resample(frame, labels)
    pd.testing.assert_frame_equal(rows, frame.iloc[sampler.sample_indices_])
    pd.testing.assert_series_equal(kinds, labels.iloc[sampler.sample_indices_])
    assert sampler.feature_names_in_.tolist() == list("abcd")


def test_polars_stays_polars():
    sampler = ms.Condenser()
    rows, labels = sampler.fit_resample(pl.DataFrame(X), pl.Series("kind", Y))
    assert rows.equals(pl.DataFrame(X[sampler.sample_indices_])) and labels.name == "kind"
