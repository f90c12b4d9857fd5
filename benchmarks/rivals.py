"""Other kinds of classifier, each with the bytes that it needs to predict.

All get standardised columns, except on images. A number takes four bytes, except in the small
network, whose weights are rounded to eight bits.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedShuffleSplit
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

#: Fits a classifier to rows and labels, and says how many bytes it takes.
Rival = Callable[[Any, Any], tuple[Any, int]]

#: A parameter is tuned on at most this many rows, of which a quarter are held out.
TUNING_ROWS = 4000

#: The SVM's time grows with the square of the rows, so it gets at most this many values.
SVM_VALUES = 8_000_000


def nearest_neighbors(X: Any, y: Any) -> tuple[Any, int]:
    # The best k grows with the rows, so it is tuned on all of them.
    held_out = StratifiedShuffleSplit(1, test_size=min(1000, len(y) // 4), random_state=0)
    search = GridSearchCV(KNeighborsClassifier(), {"n_neighbors": [1, 3, 5, 9, 15]}, cv=held_out)
    return search.fit(X, y).best_estimator_, 4 * X.size + len(y)


def logistic_regression(X: Any, y: Any) -> tuple[Any, int]:
    model = _tuned(LogisticRegression(), {"C": [0.01, 0.1, 1, 10]}, X, y).fit(X, y)
    return model, 4 * (model.coef_.size + model.intercept_.size)


def svm(X: Any, y: Any) -> tuple[Any, int]:
    rows = np.random.default_rng(0).permutation(len(y))[: SVM_VALUES // X.shape[1]]
    gamma = 1 / (X.shape[1] * X.var())
    grid = {"C": [3, 30], "gamma": [gamma, 3 * gamma]}
    model = _tuned(SVC(), grid, X, y).fit(X[rows], y[rows])
    return model, 4 * (model.support_vectors_.size + model.dual_coef_.size)


def boosting(X: Any, y: Any) -> tuple[Any, int]:
    """A node takes a column, a threshold and a child, in eight bytes."""
    model = HistGradientBoostingClassifier(random_state=0).fit(X, y)
    return model, 8 * sum(len(tree.nodes) for trees in model._predictors for tree in trees)


def network(max_bytes: int) -> Rival:
    """One hidden layer, as wide as the bytes allow. Each unit also has a bias and a scale."""

    def fit(X: Any, y: Any) -> tuple[Any, int]:
        classes = len(np.unique(y))
        per_unit, fixed = X.shape[1] + classes + 8, 8 * classes
        units = (max_bytes - fixed) // per_unit
        # About a million rows in all pass through it.
        passes = max(20, 10**6 // len(y))
        model = MLPClassifier(units, learning_rate_init=0.003, max_iter=passes, random_state=0)
        for weights in model.fit(X, y).coefs_:
            step = abs(weights).max(axis=0) / 127 + 1e-30
            weights[:] = np.rint(weights / step) * step
        return model, units * per_unit + fixed

    return fit


RIVALS: dict[str, Rival] = {
    "tuned k-NN": nearest_neighbors,
    "logistic regression": logistic_regression,
    "RBF SVM": svm,
    "boosting": boosting,
}


def _tuned(model: Any, grid: dict[str, Any], X: Any, y: Any) -> Any:
    rows = min(TUNING_ROWS, len(y))
    held_out = StratifiedShuffleSplit(
        1, train_size=rows - rows // 4, test_size=rows // 4, random_state=0
    )
    search = GridSearchCV(model, grid, cv=held_out, refit=False).fit(X, y)
    return model.set_params(**search.best_params_)
