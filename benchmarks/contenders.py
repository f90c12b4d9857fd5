"""Ways to a small nearest-neighbour classifier, ours and the peers', measured alike."""

import pickle
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from large_sets import Split
from numpy.typing import NDArray
from report import timed
from sklearn.cluster import KMeans
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.validation import validate_data
from sklvq import GLVQ

import minsubset as ms

#: Fits a classifier to rows and labels, and says how many points it holds.
Contender = Callable[[Any, NDArray[Any]], tuple[Any, int]]

COLUMNS = ["points", "accuracy", "kB", "fit, s", "predict, s"]


class Result(NamedTuple):
    points: int
    accuracy: float
    kilobytes: float
    fit: float
    predict: float


def measure(contender: Contender, split: Split) -> Result:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (model, points), fit = timed(lambda: contender(split.X, split.y))
        predicted, predict = timed(lambda: model.predict(split.X_test))
    accuracy = float(np.mean(predicted == split.y_test))
    return Result(points, accuracy, len(pickle.dumps(model)) / 1000, fit, predict)


def prototypes(**options: Any) -> Contender:
    def fit(X: Any, y: NDArray[Any]) -> tuple[Any, int]:
        model = ms.PrototypeClassifier(**options).fit(X, y)
        return model, len(model.y_kept_)

    return fit


def condensed(**options: Any) -> Contender:
    def fit(X: Any, y: NDArray[Any]) -> tuple[Any, int]:
        model = ms.CondensedNeighborsClassifier(**options).fit(X, y)
        return model, len(model.y_kept_)

    return fit


def all_rows(metric: str = "euclidean", k: int = 1) -> Contender:
    return lambda X, y: _nearest(X, y, metric, k)


def sampled() -> Contender:
    sampler = ms.PrototypeSampler(n_neighbors=5)
    return lambda X, y: _nearest(*sampler.fit_resample(X, y), "euclidean", 5)


def centroids_like_sampled() -> Contender:
    """As many centres as `sampled` returns rows. Its time includes that of `sampled`."""
    from imblearn.under_sampling import ClusterCentroids

    def fit(X: Any, y: NDArray[Any]) -> tuple[Any, int]:
        counts = _shares(y, sampled()(X, y)[1])
        sampler = ClusterCentroids(sampling_strategy=counts, random_state=0)
        return _nearest(*sampler.fit_resample(X, y), "euclidean", 5)

    return fit


def tuned_k(metric: str = "euclidean", most_judged: int = 3000) -> Contender:
    """k by five-fold cross-validation, of which large sets get only the first rows judged."""

    def fit(X: Any, y: NDArray[Any]) -> tuple[Any, int]:
        folds = list(StratifiedKFold(5, shuffle=True, random_state=0).split(X, y))
        folds = folds[: -(-5 * most_judged // len(y))]
        rng = np.random.default_rng(0)
        folds = [(train, rng.permutation(held)[:most_judged]) for train, held in folds]
        grid = {"n_neighbors": [1, 3, 5, 9, 15, 25]}
        search = GridSearchCV(KNeighborsClassifier(metric=metric), grid, cv=folds).fit(X, y)
        return search.best_estimator_, len(y)

    return fit


def random_rows(size: int, metric: str = "euclidean") -> Contender:
    def fit(X: Any, y: NDArray[Any]) -> tuple[Any, int]:
        rng = np.random.default_rng(0)
        drawn = [rng.choice(np.flatnonzero(y == c), n, False) for c, n in _shares(y, size).items()]
        kept = np.concatenate(drawn)
        return _nearest(X[kept], y[kept], metric)

    return fit


def k_means(size: int, metric: str = "euclidean") -> Contender:
    def fit(X: Any, y: NDArray[Any]) -> tuple[Any, int]:
        shares = _shares(y, size)
        means = [
            KMeans(count, n_init=1, random_state=0).fit(X[y == label]).cluster_centers_
            for label, count in shares.items()
        ]
        return _nearest(np.vstack(means), np.repeat(list(shares), list(shares.values())), metric)

    return fit


def imblearn_centroids(size: int, metric: str = "euclidean") -> Contender:
    """Its way to a given number of real rows: those nearest to k-means' centres."""
    from imblearn.under_sampling import ClusterCentroids

    def fit(X: Any, y: NDArray[Any]) -> tuple[Any, int]:
        sampler = ClusterCentroids(
            sampling_strategy=_shares(y, size), voting="hard", random_state=0
        )
        return _nearest(*sampler.fit_resample(X, y), metric)

    return fit


def sklvq_glvq(size: int) -> Contender:
    """The same margin as ours, under a sigmoid, for 100 steps of L-BFGS."""

    def fit(X: Any, y: NDArray[Any]) -> tuple[Any, int]:
        counts = np.array(list(_shares(y, size).values()))
        model = _Glvq(
            activation_type="sigmoid",
            activation_params={"beta": 10},
            solver_type="lbfgs",
            solver_params={"options": {"maxiter": 100}},
            prototype_n_per_class=counts,
            random_state=0,
        ).fit(X, y)
        return _nearest(model.prototypes_, model.classes_[model.prototypes_labels_], "euclidean")

    return fit


class _Glvq(GLVQ):
    # scikit-learn has dropped this method since sklvq's last release.
    def _validate_data(self, X: Any, y: Any, **_: Any) -> Any:
        return validate_data(self, X, y)


def _nearest(X: Any, y: NDArray[Any], metric: str, k: int = 1) -> tuple[Any, int]:
    return KNeighborsClassifier(k, metric=metric).fit(X, y), len(y)


def _shares(y: NDArray[Any], size: int) -> dict[Any, int]:
    labels, counts = np.unique(y, return_counts=True)
    shares = np.ones(len(labels), dtype=int)
    for _ in range(size - len(labels)):
        shares[np.argmax(counts / (shares + 0.5))] += 1
    return dict(zip(labels.tolist(), shares.tolist(), strict=True))
