"""What the core needs to write a fitted model as C."""

from typing import Any

from .. import _core
from .._input.metrics import Metric
from .._input.rows import Arrays
from .summary import Summary

METRICS = ("euclidean", "manhattan", "cosine")


def check_metric(metric: Metric) -> None:
    if metric.name in METRICS:
        return
    own = "a callable metric" if metric.name == "callable" else f'metric="{metric.name}"'
    remedy = "; impute the missing values instead" if metric.name == "nan_euclidean" else ""
    raise ValueError(
        f'to_c supports the metrics "euclidean", "manhattan" and "cosine", and a learned metric, '
        f"but the model has {own}{remedy}"
    )


def parts(model: _core.Model, levels: list[dict[str, Any] | None], summary: Summary | None) -> Any:
    if summary is None:
        return model, levels, None
    grid = summary.grid and {"bits": 8, "offsets": summary.grid[0], "steps": summary.grid[1]}
    return model, levels, (Arrays(summary.centres), grid, summary.factors, summary.threshold)


def as_text(label: Any) -> bytes:
    return label if isinstance(label, bytes) else str(label).encode(errors="backslashreplace")
