"""A fit warns where the scales of the columns cost it accuracy, and only there."""

import warnings

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_breast_cancer, load_digits
from sklearn.preprocessing import scale

import minsubset as ms
import minsubset.dask as msd
from minsubset.exceptions import LostClassWarning, ScalingWarning

pytestmark = pytest.mark.filterwarnings("error::minsubset.exceptions.MinsubsetWarning")

MESSAGE = "column 1 is the widest.* standardised columns got (9[0-9]|100)%.*learn_metric=True"


def hidden_stripes(rows=1200, strays=0):
    """Column 0 has the class, in four stripes. Column 1 is noise, on a far larger scale."""
    rng = np.random.default_rng(0)
    stripe = rng.integers(4, size=rows)
    X = np.c_[stripe + rng.normal(size=rows) / 10, rng.normal(size=rows) * 1e5]
    return X, (stripe + (rng.random(rows) < strays)) % 2


def on_dask(X, y, **options):
    with dask.config.set(scheduler="synchronous"):
        return msd.learn_prototypes(da.from_array(X, (500, -1)), y, **options)


def in_batches(X, y, **options):
    model = ms.PrototypeClassifier(**options).partial_fit(X[:2], y[:2])
    return model.partial_fit(X[2:], y[2:])


@pytest.mark.parametrize(
    "fit",
    [
        ms.learn_prototypes,
        ms.select_prototypes,
        on_dask,
        in_batches,
        lambda X, y, size: in_batches(X, y, size=size, method="select"),
        lambda X, y, size: ms.learn_prototypes(sparse.csr_array(X), y, size=size),
        lambda X, y, size: ms.learn_prototypes(X, y, size=size, max_bytes=1000),
        lambda X, y, size: ms.learn_prototypes(X, y, size=size, metric="nan_euclidean"),
        lambda X, y, size: ms.PrototypeClassifier(size=size).fit(pd.DataFrame(X), y),
    ],
)
def test_a_hidden_column_is_reported_on_every_route(fit):
    X, y = hidden_stripes(strays=0.02)
    with pytest.warns((ScalingWarning, LostClassWarning), match=MESSAGE) as caught:
        fit(X, y, size=12)
    assert len(caught) == 1 and caught[0].filename == __file__


def test_the_warning_has_its_own_class():
    with pytest.warns(ScalingWarning, match=MESSAGE):
        ms.select_prototypes(*hidden_stripes(), size=12)


def test_both_remedies_work():
    X, y = hidden_stripes()
    assert len(ms.learn_prototypes(scale(X), y, size=12).ignored) < 12
    assert len(ms.learn_prototypes(X, y, size=12, learn_metric=True).ignored) < 12


@pytest.mark.parametrize("find", [ms.learn_prototypes, ms.select_prototypes])
def test_harmless_scales_get_no_warning(find):
    X, y = hidden_stripes(strays=0.2)
    # Here the wide column has the class, and the errors are those of the labels.
    assert len(find(X * [1e9, 1], y, size=12).ignored) > 200
    for load, size in (load_breast_cancer, 10), (load_digits, 12):
        assert len(find(*load(return_X_y=True), size=size, effort=0.3)) == size


def test_a_fit_without_effort_is_not_checked():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ms.select_prototypes(*hidden_stripes(), size=12, effort=0)
    assert not any("widest" in str(warning.message) for warning in caught)
