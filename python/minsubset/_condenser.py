"""`Condenser`: condensing as a resampling step."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import InputTags, Tags

from ._estimator import CondensingEstimator
from ._frames import library_of
from ._points import is_sparse, to_array


# imbalanced-learn reads these tags of its own, which are declared here to spare the dependency.
@dataclass
class _InputTags(InputTags):
    dataframe: bool = True


@dataclass
class _SamplerTags:
    sample_indices: bool = True


@dataclass
class _Tags(Tags):
    sampler_tags: _SamplerTags | None = None


class Condenser(OneToOneFeatureMixin, CondensingEstimator):
    """Keep a small consistent subset of the rows; a sampler for imbalanced-learn's Pipeline.

    Parameters
    ----------
    effort, time_limit, n_neighbors, edit, max_size, keep, metric, p, on_conflict, \
random_state, n_jobs, progress
        As for `minsubset.condense`. Give `n_neighbors` and `metric` the values of the classifier
        that follows.

    Attributes
    ----------
    subset_ : Subset
    sample_indices_ : ndarray of int64
        The positions of the kept rows.
    sampling_strategy_ : dict
        The number of kept rows of each label.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only when X has column names that are all strings.

    Examples
    --------
    >>> import minsubset as ms
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> X_kept, y_kept = ms.Condenser().fit_resample(X, y)
    >>> X_kept.shape
    (11, 4)
    """

    def fit(self, X: Any, y: Any) -> "Condenser":
        """Choose the rows to keep. As in imbalanced-learn, `y` may be one-hot."""
        data = self._condense(X, _without_one_hot(y), for_scikit_learn=True)
        counts = np.bincount(data.codes[self.sample_indices_], minlength=len(data.classes))
        self.sampling_strategy_ = dict(zip(data.classes.tolist(), counts.tolist(), strict=True))
        return self

    def fit_resample(self, X: Any, y: Any) -> tuple[Any, Any]:
        """Choose the rows to keep, and return them and their labels in the containers given."""
        if self._is_precomputed():
            raise ValueError(
                'fit_resample cannot take metric="precomputed": it would have to cut the columns '
                "too, which a pipeline cannot do for the queries. Use CondensedNeighborsClassifier"
                '(metric="precomputed"), or call fit and cut both axes by sample_indices_'
            )
        self.fit(X, y)
        return _take(X, self.sample_indices_), _take(y, self.sample_indices_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "sampler"
        tags.input_tags = _InputTags(**asdict(tags.input_tags))
        values = {field.name: getattr(tags, field.name) for field in fields(tags)}
        return _Tags(**values, sampler_tags=_SamplerTags())


# Pickles name the public path, so that private modules stay free to move.
Condenser.__module__ = "minsubset"


def _without_one_hot(y: Any) -> Any:
    table = to_array(y, "y")
    if (
        table.ndim != 2
        or table.shape[1] < 2
        or table.dtype.kind not in "biuf"
        or np.ma.is_masked(table)
    ):
        return y
    hot = table.argmax(axis=1)
    return hot if (table == (hot[:, None] == np.arange(table.shape[1]))).all() else y


def _take(data: Any, rows: NDArray[np.int64]) -> Any:
    if library_of(data) in ("pandas", "pyarrow"):
        return data.take(rows)
    if is_sparse(data):
        return data.tocsr()[rows].asformat(data.format)
    if isinstance(data, list | tuple):
        return [data[row] for row in rows]
    if library_of(data) == "polars" or hasattr(data, "dtype"):
        return data[rows]
    return np.asarray(data)[rows]
