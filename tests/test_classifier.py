"""`CondensedNeighborsClassifier` among scikit-learn's tools."""

import pickle

import numpy as np
import pytest
from sklearn.datasets import load_wine, make_classification
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import minsubset as ms


@pytest.mark.filterwarnings("ignore:.*rows conflict")
@estimator_checks.parametrize_with_checks([ms.CondensedNeighborsClassifier()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_feature_names():
    model = ms.CondensedNeighborsClassifier(effort=0)
    estimator_checks.check_dataframe_column_names_consistency(type(model).__name__, model)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
@pytest.mark.parametrize("k", [1, 4, 5])
@pytest.mark.parametrize("dims", [3, 20])
def test_predictions_are_those_of_knn_on_the_kept_rows(metric, k, dims):
    X, y = make_classification(
        900, dims, n_informative=3, n_redundant=0, n_classes=4, random_state=0
    )
    y = np.array(list("dbca"))[y]
    model = ms.CondensedNeighborsClassifier(n_neighbors=k, metric=metric, effort=0)
    model = pickle.loads(pickle.dumps(model.fit(X[:500], y[:500])))
    # scikit-learn 1.6 fails on text labels with the Manhattan metric, so the peer gets numbers.
    codes = np.searchsorted(model.classes_, model.y_kept_)
    peer = KNeighborsClassifier(k, metric=metric).fit(model.X_kept_, codes)
    assert (model.X_kept_ == X[model.sample_indices_]).all()
    assert (model.predict(X) == model.classes_[peer.predict(X)]).all()
    np.testing.assert_allclose(model.predict_proba(X), peer.predict_proba(X))


def test_grid_search_in_parallel():
    pipeline = make_pipeline(StandardScaler(), ms.CondensedNeighborsClassifier())
    grid = {"condensedneighborsclassifier__n_neighbors": [1, 3]}
    search = GridSearchCV(pipeline, grid, cv=3, n_jobs=2, error_score="raise")
    assert search.fit(*load_wine(return_X_y=True)).best_score_ > 0.85


@pytest.mark.filterwarnings("ignore::minsubset.exceptions.PrecisionWarning")
@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", "cosine"])
@pytest.mark.parametrize("points", [2, 63, 65, 1024, 2100])
def test_one_neighbour_is_the_first_of_several(metric, points):
    """One neighbour of short rows has a search of its own. A grid makes it meet ties."""
    rng = np.random.default_rng(points)
    for dtype, offset in (np.float32, 0), (np.float64, 1e9), (np.uint8, 0):
        X, new = ((rng.integers(0, 4, (n, 9)) + offset).astype(dtype) for n in (points, 500))
        model = ms.CondensedNeighborsClassifier(metric=metric, keep=[0], effort=0)
        model.fit(X, np.zeros(len(X), int))
        for one, several in zip(model.kneighbors(new, 1), model.kneighbors(new, 2), strict=True):
            assert (one[:, 0] == several[:, 0]).all()
