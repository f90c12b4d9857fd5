"""A handle to the core's classifier, with what turns its numbers into the caller's objects."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from .. import _core
from .._functions.prototypes import as_prototypes, present_selected
from .._input.arrays import is_sparse
from .._input.labels import Labelled
from .._input.metrics import Metric
from .._input.rows import Rows
from .._input.sizes import PrototypeOptions
from .labels import plain_labels, with_outlier_label

# Under these metrics dense kept rows have the caller's dtype, and under the others float64.
_KEEPS_DTYPE = ("hamming", "jaccard", "callable", "precomputed")


class Container(NamedTuple):
    """What the caller's rows came in."""

    dtype: str = "f8"
    #: Sparse ones were SciPy's matrices, not its arrays.
    is_matrix: bool = False

    @classmethod
    def of(cls, rows: Rows) -> "Container":
        return cls(rows.dtype.str, hasattr(rows, "getrow"))

    def joined(self, rows: Rows) -> "Container":
        return self._replace(dtype=np.result_type(self.dtype, rows.dtype).str)

    def rows(self, parts: Mapping[str, Any]) -> Rows:
        """Rows from the core, in the caller's dtype if that holds them."""
        with np.errstate(all="ignore"):
            cast = parts["values"].astype(self.dtype, copy=False)
        values = cast if np.array_equal(cast, parts["values"], True) else parts["values"]
        if parts["structure"] is None:
            return values.reshape(-1, parts["dims"])
        # Much of scikit-learn takes only 32-bit indices.
        index = np.int32 if max(parts["dims"], len(values)) < 2**31 else np.int64
        starts, columns = (part.astype(index) for part in parts["structure"])
        return self._sparse((values, columns, starts), (len(starts) - 1, parts["dims"]))

    def _sparse(self, *arguments: Any) -> Rows:
        return (scipy.sparse.csr_matrix if self.is_matrix else scipy.sparse.csr_array)(*arguments)

    def metric_for_core(self, metric: Metric, given: Rows) -> Any:
        """A name and a power; or, for a callable, what makes a function of two row numbers from
        the core's rows. No sources stand for the `given` rows of this call."""
        if metric.name != "callable":
            return metric.for_core(given, given)

        def bind(sources: Mapping[str, Any] | None, targets: Mapping[str, Any]) -> Any:
            rows, points = given if sources is None else self.rows(sources), self.rows(targets)
            if is_sparse(rows) != is_sparse(points):
                rows = self._sparse(rows) if is_sparse(points) else rows.toarray()
            return metric.for_core(rows, points)

        return bind


@dataclass(frozen=True)
class Fitted:
    """An estimator holds one, and swaps it whole. A call that reads it once sees one model."""

    core: _core.Classifier
    classes: NDArray[Any]
    #: Between the caller's rows.
    metric: Metric
    container: Container
    #: None unless rows are refused.
    outlier_label: Any = None
    #: The caller has named all classes.
    has_all_classes: bool = False

    def described(self, columns: Any, notes: str = "") -> "Fitted":
        """With the labels and the names of the `columns` in the core, if a file can hold them."""
        outlier = plain_labels(np.fromiter([self.outlier_label], object)) or [None]
        schema = {
            "labels": plain_labels(self.classes) or [],
            "outlier_label": outlier[0],
            "column_names": plain_labels(np.asarray(columns, object)) or [],
            "has_all_classes": self.has_all_classes,
            "notes": notes,
        }
        return replace(self, core=self.core.with_schema(schema))

    @cached_property
    def answers(self) -> NDArray[Any]:
        """All that `predict` can return. The last is the core's answer -1, if it refuses rows."""
        label = self.outlier_label
        return self.classes if label is None else with_outlier_label(self.classes, label)

    @cached_property
    def point_metric(self) -> Metric:
        """Between the points."""
        return Metric("euclidean") if self.core.has_map else self.metric

    @cached_property
    def options(self) -> dict[str, Any]:
        """Those of the last fit or update, as a file names them."""
        options: dict[str, Any] = json.loads(self.core.options())
        return {name.removeprefix("options."): value for name, value in options.items()}

    @cached_property
    def positions(self) -> NDArray[np.int64] | None:
        return self.core.positions()

    @cached_property
    def points(self) -> Rows:
        parts, container = self.core.points(), self.container
        if self.positions is None:
            container = container._replace(dtype=parts["values"].dtype.str)
        elif parts["structure"] is None and self.metric.name not in _KEEPS_DTYPE:
            container = Container()
        return container.rows(parts)

    @cached_property
    def labels(self) -> NDArray[Any]:
        """Of the points."""
        return self.classes[self.core.codes()]

    @cached_property
    def result(self) -> Any:
        """The `Subset` or the `Prototypes`, as the function that finds them gives them."""
        fields, kept, method = self.core.result(), self.kept(), self.options["method"]
        if method == "learn":
            return as_prototypes(fields, kept, self.metric.name, None)
        everyone = np.arange(len(kept.codes))
        if method == "select":
            options = PrototypeOptions(self.metric, "auto", None, 0, 0)
            return present_selected(fields, kept, options, kept=everyone)[0]
        fields["stats"]["metric"] = self.metric.name
        if method == "condense":
            fields["stats"] |= {"p": self.metric.p, "n_neighbors": self.options["n_neighbors"]}
        return kept.subset(fields, everyone)

    def kept(self) -> Labelled:
        """The classes of the points, for presenting a result. Its rows only show their kind."""
        kind = scipy.sparse.csr_matrix if self.container.is_matrix else scipy.sparse.csr_array
        return Labelled(kind, self.core.codes(), self.classes)


def metric_of_core(core: _core.Classifier, function: Any = None) -> Metric:
    options = json.loads(core.options())
    return Metric(function or options["metric"], float(options.get("p", 2)))
