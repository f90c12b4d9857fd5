"""Fitted models as plain scikit-learn estimators, of kinds that skl2onnx converts."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.arrays import is_sparse
from .._input.metrics import Metric
from .._input.rows import Rows

# A centre this many times as far out as the prototypes would cost float32 its digits.
_FAR = 30


def nearest_neighbors(
    kept: tuple[Rows, NDArray[Any]],
    k: int,
    is_weighted: bool,
    metric: Metric,
    stats: Mapping[str, Any],
) -> Any:
    from sklearn.neighbors import KNeighborsClassifier

    rows, labels = kept
    algorithm = "auto"
    if metric.name == "callable" or metric.p < 1:
        # Its trees need the triangle inequality.
        algorithm = "brute"
    elif stats.get("far_from_origin") and not is_sparse(rows):
        algorithm = "kd_tree"
    model = KNeighborsClassifier(
        k,
        weights="distance" if is_weighted else "uniform",
        algorithm=algorithm,
        metric=metric.measure,
        p=metric.p,
    )
    with warnings.catch_warnings():
        # So many classes among so few rows look like regression to it.
        warnings.filterwarnings("ignore", "The number of unique classes")
        return model.fit(rows.copy(), labels.copy())


def on_columns(columns: NDArray[Any], dims: int, model: Any) -> Any:
    """`model` behind a step that picks these of `dims` columns."""
    from sklearn.pipeline import make_pipeline

    return make_pipeline(_picker(columns, dims), model)


def behind_map(linear_map: Mapping[str, Any], kept: tuple[Rows, NDArray[Any]]) -> Any:
    """The nearest of the `kept` prototypes, behind the steps of their learned metric."""
    from sklearn.decomposition import TruncatedSVD
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import Normalizer, StandardScaler

    dims, columns, centre = (linear_map[name] for name in ("dims", "columns", "centre"))
    steps = [Normalizer().fit(np.zeros((1, dims)))] if linear_map["normalises"] else []
    if len(columns) < dims:
        steps.append(_picker(columns, dims))
    images = linear_map["matrix"].reshape(len(columns), -1) * linear_map["factors"][:, None]
    points, labels = kept
    centre = centre if len(centre) else np.zeros(len(columns))
    if (abs(centre) @ abs(images)).max() > _FAR * abs(points).max():
        steps.append(StandardScaler().fit(centre[None]))
    else:
        # Sparse queries cannot be centred, so the prototypes move instead.
        points = points + centre @ images
    model = nearest_neighbors((points, labels), 1, False, Metric("euclidean"), {})
    # Of scikit-learn's transformers, this one is a bare product with a matrix.
    product = TruncatedSVD(images.shape[1])
    product.components_, product.n_features_in_ = np.ascontiguousarray(images.T), len(columns)
    return make_pipeline(*steps, product, model)


def _picker(columns: NDArray[Any], dims: int) -> Any:
    from sklearn.feature_selection import VarianceThreshold

    # It picks the columns that vary, and takes sparse rows too.
    example = np.zeros((2, dims))
    example[0, columns] = 1
    return VarianceThreshold().fit(example)
