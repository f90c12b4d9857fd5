"""The `init` option: prototypes to start from."""

from typing import Any, TypeAlias

import numpy as np

from .._input.arrays import is_sparse
from .._input.frames import Columns, check_columns, column_names
from .._input.labels import Labelled, as_label_codes, as_labelled_rows
from .._input.sizes import PrototypeOptions
from .._results.prototypes import Prototypes, for_core, input_columns

Init: TypeAlias = Prototypes | tuple[Any, Any] | None


def init_for_core(
    init: Init, data: Labelled, columns: Columns, options: PrototypeOptions
) -> dict[str, Any] | None:
    """`init` with the codes that its labels have in `data`, whose rows have these `columns`."""
    if init is None:
        return None
    if isinstance(options.size, str) and options.size == "consistent":
        raise ValueError(
            'init cannot go with size="consistent", which starts from a consistent subset; '
            "leave out one of them"
        )
    if isinstance(init, Prototypes):
        check_columns(columns, input_columns(init), "init was learned")
        return for_core(init, _codes(init.y, data))
    if not isinstance(init, tuple | list) or len(init) != 2:
        raise TypeError(
            f"init must be Prototypes or a pair (points, labels), not {type(init).__name__}"
        )
    try:
        given = as_labelled_rows(*init)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"init must hold points and their labels, as X and y do: {error}"
        ) from None
    check_columns(columns, (given.points.shape[1], column_names(init[0])), "init was made")
    points, structure = given.points.astype(np.float64), None
    if is_sparse(points):
        structure = points.indptr.astype(np.int64), points.indices.astype(np.uint32)
    return {
        "values": points.data if structure else points.reshape(-1),
        "structure": structure,
        "dims": points.shape[1],
        "codes": _codes(given.classes, data)[given.codes],
        "variances": np.zeros(0, np.float32),
    }


def _codes(labels: Any, data: Labelled) -> Any:
    try:
        return np.array(as_label_codes(labels.tolist(), data.typed_classes()), np.uint32)
    except ValueError as error:
        raise ValueError(f"init has a label that y does not: {error}") from None
