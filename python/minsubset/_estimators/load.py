"""`load`: a classifier from the file that `save` wrote."""

import os

import numpy as np

from .condensed_classifier import CondensedNeighborsClassifier
from .files import read
from .prototype_classifier import PrototypeClassifier


def load(path: str | os.PathLike[str]) -> CondensedNeighborsClassifier | PrototypeClassifier:
    """The classifier that ``save`` has written, in Python or in Rust.

    It answers as the saved one did, and takes further updates. Loading runs no code from the file.
    A file that is truncated, altered or from a later version raises ValueError.

    Parameters
    ----------
    path : str or path-like
        The file.

    Examples
    --------
    >>> import pathlib, tempfile, minsubset as ms
    >>> model = ms.CondensedNeighborsClassifier().fit([[0], [1], [8], [9]], list("aabb"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model.save(path := pathlib.Path(folder, "model.safetensors"))
    ...     ms.load(path).predict([[2], [7]]).tolist()
    ['a', 'b']
    """
    fitted, parameters = read(path)
    is_condensed = fitted.options["method"] in ("condense", "boundary")
    model = CondensedNeighborsClassifier() if is_condensed else PrototypeClassifier()
    model.set_params(**{name: parameters[name] for name in parameters.keys() & model.get_params()})
    schema = fitted.core.schema()
    model.n_features_in_ = schema["columns"]
    if schema["column_names"]:
        model.feature_names_in_ = np.array(schema["column_names"], object)
    model._fitted = fitted
    return model


load.__module__ = "minsubset"
