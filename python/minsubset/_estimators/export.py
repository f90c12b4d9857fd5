"""Fitted models as plain scikit-learn estimators that skl2onnx converts, and what C can take."""

import operator
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.arrays import is_sparse
from .._input.metrics import Metric
from .._input.rows import Rows
from .._results.prototypes import linear_map_of
from .fitted import Fitted

# A centre this many times as far out as the prototypes would cost float32 its digits.
_FAR = 30

# Up to this many columns, a step may hold a number for each column, or for each pair of columns.
_MAX_MASKED_COLUMNS = 2**16
_MAX_IDENTITY_COLUMNS = 1024


def check_metric_for_c(metric: Metric) -> None:
    if metric.name in ("euclidean", "manhattan", "cosine"):
        return
    own = "a callable metric" if metric.name == "callable" else f'metric="{metric.name}"'
    remedy = "; impute the missing values instead" if metric.name == "nan_euclidean" else ""
    raise ValueError(
        f'to_c supports the metrics "euclidean", "manhattan" and "cosine", and a learned metric, '
        f"but the model has {own}{remedy}"
    )


def to_sklearn(fitted: Fitted, columns: int) -> Any:
    """For queries with so many `columns`."""
    from sklearn.pipeline import make_pipeline

    kept, result = (fitted.points, fitted.labels), fitted.result
    if fitted.positions is None and (linear_map := linear_map_of(result)):
        return _behind_map(linear_map, kept)
    is_far = bool(result.stats.get("far_from_origin"))
    model = _nearest_neighbors(kept, fitted.metric, *fitted.core.vote, is_far)
    if fitted.metric.name != "precomputed":
        return model
    return make_pipeline(*_column_selectors(result.indices, columns), model)


def _nearest_neighbors(
    kept: tuple[Rows, NDArray[Any]],
    metric: Metric,
    k: int = 1,
    is_weighted: bool = False,
    far_from_origin: bool = False,
) -> Any:
    from sklearn.neighbors import KNeighborsClassifier

    rows, labels = kept
    algorithm = "auto"
    if metric.name == "callable" or metric.p < 1:
        # Its trees need the triangle inequality.
        algorithm = "brute"
    elif far_from_origin and not is_sparse(rows):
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


def _behind_map(linear_map: Mapping[str, Any], kept: tuple[Rows, NDArray[Any]]) -> Any:
    """The nearest of the `kept` prototypes, behind the steps of their learned metric."""
    from scipy.sparse import csr_matrix
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import Normalizer, StandardScaler

    dims, columns, centre = (linear_map[name] for name in ("dims", "columns", "centre"))
    steps = [Normalizer().fit(csr_matrix((1, dims)))] if linear_map["normalises"] else []
    if len(columns) < dims:
        steps += _column_selectors(columns, dims)
    images = linear_map["matrix"].reshape(len(columns), -1) * linear_map["factors"][:, None]
    points, labels = kept
    centre = centre if len(centre) else np.zeros(len(columns))
    # Sparse queries cannot be centred, but the result of a product is dense.
    if (abs(centre) @ abs(images)).max() <= _FAR * abs(points).max():
        steps.append(_product(images))
        points = points + centre @ images
    elif len(columns) <= _MAX_IDENTITY_COLUMNS:
        identity = _product(np.eye(len(columns)))
        steps += [identity, StandardScaler().fit(centre[None]), _product(images)]
    else:
        steps += [_product(images), StandardScaler().fit((centre @ images)[None])]
    return make_pipeline(*steps, _nearest_neighbors((points, labels), Metric("euclidean")))


def _product(matrix: NDArray[Any]) -> Any:
    from sklearn.decomposition import TruncatedSVD

    # Of scikit-learn's transformers, this one is a bare product with a matrix.
    step = TruncatedSVD(matrix.shape[1])
    step.components_, step.n_features_in_ = np.ascontiguousarray(matrix.T), len(matrix)
    return step


def _column_selectors(columns: NDArray[Any], dims: int) -> list[Any]:
    """Steps that pick these of `dims` columns, from dense or sparse rows."""
    from scipy.sparse import csr_matrix
    from sklearn.feature_selection import VarianceThreshold
    from sklearn.preprocessing import FunctionTransformer

    if dims > _MAX_MASKED_COLUMNS:
        # Hashed features have millions of columns, of which few are in use.
        pick = operator.itemgetter((slice(None), np.array(columns, np.int64)))
        steps = FunctionTransformer(csr_matrix), FunctionTransformer(pick)
        return [step.fit(csr_matrix((1, dims))) for step in steps]
    # It picks the columns that vary, and skl2onnx converts it.
    example = np.zeros((2, dims))
    example[0, columns] = 1
    return [VarianceThreshold().fit(example)]
