"""A wild cell or a column with a huge range does not spoil learned prototypes."""

import numpy as np
import pytest
from synthetic import board

import minsubset as ms


@pytest.mark.parametrize("learn_metric", [False, True])
@pytest.mark.parametrize("sentinel", [-999, 99_999, 1e12])
def test_one_wild_cell_does_no_harm(learn_metric, sentinel):
    X, y = board(2000)
    X[5, 0] = sentinel
    model = ms.PrototypeClassifier(size=32, learn_metric=learn_metric).fit(X, y)
    assert model.score(*board(2000, 1)) > 0.96


@pytest.mark.filterwarnings("ignore::minsubset.exceptions.PrecisionWarning")
def test_a_column_with_a_huge_range_does_not_drown_the_others():
    (X, y), day = board(5000), np.arange(5000) % 3
    X = np.c_[X, 1.7e9 + 86_400 * day]
    assert ms.PrototypeClassifier(size=100).fit(X[:3000], y[:3000]).score(X[3000:], y[3000:]) > 0.93
