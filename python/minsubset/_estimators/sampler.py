"""What the samplers share, to work in imbalanced-learn without depending on it."""

from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import InputTags, Tags

from .._input.arrays import to_array
from .._input.labels import Labelled, as_labelled_rows
from .._input.lazy import in_memory
from .._runtime import Run
from .base import NeighborsEstimator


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


class Sampler(OneToOneFeatureMixin, NeighborsEstimator):
    # imbalanced-learn's ensembles read this.
    _sampling_type = "under-sampling"

    #: Whether the result is some of the given rows.
    _returns_rows: ClassVar[bool] = True

    def _start(self, X: Any, y: Any) -> tuple[Run, Any, Any, Labelled]:
        """The run, X and y in memory, and the two converted."""
        self._validate_params()
        run = Run(time_limit=self.time_limit, n_jobs=self.n_jobs)
        X, y = in_memory(X, "X"), in_memory(y, "y")
        return (
            run,
            X,
            y,
            as_labelled_rows(X, _without_one_hot(y), allow_1d=False, metric=self.metric),
        )

    def _count_rows(self, data: Labelled, rows: NDArray[Any]) -> None:
        counts = np.bincount(data.codes[rows], minlength=len(data.classes))
        self.sampling_strategy_ = dict(zip(data.classes.tolist(), counts.tolist(), strict=True))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "sampler"
        tags.input_tags = _InputTags(**asdict(tags.input_tags))
        values = {field.name: getattr(tags, field.name) for field in fields(tags)}
        return _Tags(**values, sampler_tags=_SamplerTags(self._returns_rows))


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
