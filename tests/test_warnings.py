"""Every warning is a `MinsubsetWarning` of the right kind, and points at the caller's line."""

import numpy as np
import pytest
from sklearn.exceptions import DataConversionWarning

import minsubset as ms
from minsubset import exceptions

LINE, LABELS = np.arange(6.0)[:, None], [0, 0, 0, 1, 1, 1]
NOISE = np.random.default_rng(0).random((300, 4)), np.arange(300) % 2


@pytest.mark.parametrize(
    "category, call",
    [
        (exceptions.IgnoredRowsWarning, lambda: ms.condense([0, 0, 0, 5], list("aabb"))),
        (exceptions.IgnoredRowsWarning, lambda: ms.boundary_subset([0, 0, 0, 5], list("aabb"))),
        (exceptions.LostClassWarning, lambda: ms.Condenser().fit([[0]] * 3, list("aab"))),
        (exceptions.PrecisionWarning, lambda: ms.condense(LINE + 1e12, LABELS)),
        (exceptions.TimeLimitWarning, lambda: ms.condense(*NOISE, time_limit=0)),
        (exceptions.TimeLimitWarning, lambda: ms.minimum_consistent_subset(*NOISE, time_limit=0)),
        (exceptions.InputWarning, lambda: ms.CondensedNeighborsClassifier(p=1).fit(LINE, LABELS)),
        (DataConversionWarning, lambda: ms.PrototypeClassifier(size=2).fit(LINE, np.c_[LABELS])),
    ],
)
def test_each_kind(category, call):
    with pytest.warns(category) as caught:
        call()
    for warning in caught:
        assert issubclass(warning.category, exceptions.MinsubsetWarning)
        assert issubclass(warning.category, UserWarning) and warning.filename == __file__
