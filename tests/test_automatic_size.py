"""Where the search for a size ends, and what it says of that."""

import warnings

import numpy as np
import pytest
from sklearn.datasets import load_digits
from synthetic import board

import minsubset as ms
from minsubset.exceptions import LostClassWarning


def test_the_search_for_a_size_ends_where_all_rows_are_nearly_perfect():
    sizes = ms.learn_prototypes(*board(400_000), effort=0.3).stats["curve"][:, 0]
    assert sizes.max() <= 2048


@pytest.mark.parametrize("find", [ms.learn_prototypes, ms.select_prototypes])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_few_repeated_rows_get_a_size_that_fits_them(find, is_weighted):
    X = np.arange(10 if is_weighted else 60)[:, None] % 10
    found = find(X, X[:, 0] % 3, sample_weight=np.full(10, 6) if is_weighted else None)
    assert len(found.ignored) == 0
    if find is ms.select_prototypes:
        assert X[found.indices, 0].tolist() == list(range(10))


@pytest.mark.parametrize("size", ["auto", "consistent"])
def test_cut_short_says_whether_time_ran_out(size):
    X, y = load_digits(return_X_y=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.exceptions.MinsubsetWarning)
        assert ms.learn_prototypes(X, y, size=size, effort=1e6, time_limit=0.05).stats["cut_short"]
    assert not ms.learn_prototypes(X[:200], y[:200], size=size, effort=0.1).stats["cut_short"]


@pytest.mark.filterwarnings("error::minsubset.exceptions.MinsubsetWarning")
@pytest.mark.parametrize("find", [ms.learn_prototypes, ms.select_prototypes])
def test_an_automatic_size_that_falls_short_says_so(find):
    # Each of 400 places needs its own prototype, and "auto" ends at 160.
    places = np.stack(np.unravel_index(np.arange(1600) % 400, (20, 20)), axis=1)
    with pytest.warns(LostClassWarning, match="nearest other row gets about 100%"):
        find(places, places.sum(axis=1) % 2)
    assert len(find(places, places.sum(axis=1) % 2, size=400).ignored) < 16
