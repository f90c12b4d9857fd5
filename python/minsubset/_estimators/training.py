"""The steps of `fit` and `partial_fit` that both classifiers share."""

from dataclasses import replace
from typing import Any

import numpy as np
import sklearn.exceptions

from .. import _core
from .._input.labels import Labelled, as_labelled_rows
from .._input.metrics import Metric
from .._input.options import as_seed
from .._input.rows import Arrays, stack
from .._runtime import Run, warn
from ..exceptions import InputWarning
from .state import ClassifierState, Fit
from .stream import Stream
from .summary import (
    Request,
    check_outlier_label,
    summarise,
)


class DataConversionWarning(InputWarning, sklearn.exceptions.DataConversionWarning):
    """scikit-learn's checks look for a warning of this name."""


class TrainedClassifier(ClassifierState):
    def _training_set(self, X: Any, y: Any) -> Labelled:
        data = as_labelled_rows(X, y, allow_1d=False, metric=self.metric)
        if self.outlier_label is not None:
            check_outlier_label(self.outlier_label, data.classes)
        if len(y.shape if hasattr(y, "shape") else np.asarray(y).shape) == 2:
            message = "A column-vector y was passed when a 1d array was expected; it is read as one"
            warn(message, DataConversionWarning)
        return data

    def _batch(self, X: Any, y: Any, metric: Metric, run: Run) -> Labelled:
        """The next rows. They are checked alone, so that an error names the caller's row."""
        batch = self._training_set(X, y)
        if self._model:
            self._check_features(X, batch.points, reset=False)
        _core.validate(batch.for_core(metric), run)
        return batch

    def _table(self, batch: Labelled, classes: Any) -> tuple[Labelled, Stream]:
        """The model's points, the rows that it remembers and the batch, and their stream."""
        if self._model:
            points = Labelled(self._points, self._codes, self.classes_)
            stream = self._stream or self._stream_of_points()
        else:
            points = Labelled(batch.points[:0], batch.codes[:0], batch.classes[:0])
            stream = Stream.of_points(points.points, np.arange(0), 0, as_seed(self.random_state))
        old, new, united = stream.align(points.classes, batch.classes, classes)
        rows = stack([points.points[: stream.points], stream.rows, batch.points])
        codes = np.r_[old[points.codes[: stream.points]], old[stream.codes], new[batch.codes]]
        has_all_classes = stream.has_all_classes or classes is not None
        stream = replace(stream, has_all_classes=has_all_classes, window=self.window)
        return Labelled(rows, codes, united), stream

    def _with_summary(
        self, fit: Fit, data: Labelled, weights: Any, earlier: Stream | None = None
    ) -> Fit:
        """`fit` with the summary of `data`, if rows are to be refused.

        In an update, `data` is its table, `earlier` its stream, and `weights` are the batch's.
        """
        if self.outlier_label is None:
            return replace(fit, summary=None)
        stream = earlier or Stream.of_points(
            data.points, np.arange(0), 0, as_seed(self.random_state)
        )
        batch = np.ones(len(data.codes) - len(stream.ids)) if weights is None else weights
        oldest, first = stream.oldest_id(len(batch)), None
        if stream.fitted > oldest:
            if self._summary is None:
                raise ValueError(
                    "outlier_label was set after fit, whose rows are gone; call fit again"
                )
            codes = np.searchsorted(fit.classes, self.classes_).astype(np.uint32)
            first = replace(self._summary, codes=codes[self._summary.codes])
        weights = np.r_[stream.weights * (stream.ids >= max(oldest, stream.fitted)), batch]
        run = Run(n_jobs=self.n_jobs)
        if fit.linear_map and not stream.fitted:
            images = _core.apply_map(fit.linear_map, Arrays(data.points), run)
            data = data._replace(points=images.reshape(len(data.codes), -1))
        request = Request(
            weights, earlier is None, self.outlier_rate, self._summary_bytes(fit), stream.seed
        )
        summary = summarise(data, fit.rule.metric, request, first, self.outlier_label, run)
        return replace(fit, summary=summary)

    def _summary_bytes(self, fit: Fit) -> int | None:
        return None

    def _stream_of_points(self) -> Stream:
        seed = as_seed(self.random_state)
        return Stream.of_points(self._points, self.sample_indices_, self._seen, seed)
