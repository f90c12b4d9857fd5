"""Prediction in use: the exported C beside emlearn's k-NN, and `predict` beside faiss."""

import warnings
from collections.abc import Iterator
from typing import Any

import datasets
import numpy as np
from compiled import Compiled
from report import table, timed_in_turns
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

# emlearn takes 16-bit integers. The points are scaled to this range, in which no sum overflows.
EMLEARN_RANGE = 1000

_EMLEARN_PREDICT = """
static EmlNeighborsDistanceItem distances[{points}];
static int model_predict(const float *row) {{
    int16_t features[{width}], label = -1;
    for (int at = 0; at < {width}; at++) features[at] = (int16_t)(row[at] * {scale}f);
    eml_neighbors_predict(&model, features, {width}, distances, {points}, &label);
    return label;
}}
"""


def _split(name: str) -> list[Any]:
    X, y = datasets.load(name)
    return train_test_split(X.astype(np.float32), y, test_size=0.3, random_state=0, stratify=y)


def _emlearn(model: Any) -> Compiled:
    """The same points, in the space where the model searches them."""
    import emlearn
    from emlearn.neighbors import c_generate_neighbors

    points, codes = model.X_kept_, np.searchsorted(model.classes_, model.y_kept_)
    scale = float(EMLEARN_RANGE / abs(points).max())
    header = c_generate_neighbors(np.int16(np.round(points * scale)), codes, 1, "model")
    header += _EMLEARN_PREDICT.format(points=len(points), width=points.shape[1], scale=scale)
    flags = [f"-I{emlearn.includedir}", f"-DEML_NEIGHBORS_MAX_CLASSES={len(model.classes_)}", "-w"]
    return Compiled(header, model.classes_, flags)


def _beside_emlearn(name: str, title: str, model: Any) -> Iterator[list[object]]:
    X, X_new, y, y_new = _split(name)
    expected = model.fit(X, y).predict(X_new)
    for library, program in {"to_c": Compiled.of(model), "emlearn": _emlearn(model)}.items():
        yield [
            *(name, title, "{} x {}".format(*model.X_kept_.shape), library),
            f"{program.score(X_new, y_new):.3f}",
            f"{program.score(X_new, expected):.4f}",
            1e6 * program.seconds_per_row(X_new),
            *(program.cortex_m0() or ("", "")),
        ]


def one_row() -> None:
    cases = [
        ("letter", "condensed", ms.CondensedNeighborsClassifier()),
        ("letter", "learned", ms.PrototypeClassifier(size=300)),
        ("satimage", "learned", ms.PrototypeClassifier(size=100)),
        ("digits", "condensed", ms.CondensedNeighborsClassifier()),
        ("digits", "learned", ms.PrototypeClassifier(size=40)),
    ]
    header = ["set", "model", "points", "C from", "accuracy", "agrees with predict"]
    table(
        "One row through the C, and its size on a Cortex-M0",
        [*header, "µs a row", "flash, bytes", "RAM, bytes"],
        (row for case in cases for row in _beside_emlearn(*case)),
    )


def _within_budget(name: str, budget: int) -> list[object]:
    X, X_new, y, y_new = _split(name)
    model = ms.PrototypeClassifier(max_bytes=budget, learn_metric="auto").fit(X, y)
    program = Compiled.of(model)
    return [
        *(name, budget, program.data_bytes()),
        f"{program.score(X_new, y_new):.3f}",
        f"{program.score(X_new, model.predict(X_new)):.4f}",
        1e6 * program.seconds_per_row(X_new),
        *(program.cortex_m0() or ("", "")),
    ]


def budgets() -> None:
    header = ["set", "max_bytes", "compiled data", "accuracy", "agrees with predict"]
    table(
        "Models with a budget of bytes",
        [*header, "µs a row", "flash, bytes", "RAM, bytes"],
        (
            _within_budget(*case)
            for case in [("digits", 1000), ("satimage", 2000), ("letter", 4000)]
        ),
    )


def _beside_faiss(size: int) -> list[object]:
    import faiss

    X, _, y, _ = _split("letter")
    # Below 128,000 values in a batch, faiss takes a path that is several times slower.
    X_new = datasets.load("letter")[0].astype(np.float32)
    model = ms.PrototypeClassifier(size=size, effort=0.2, n_jobs=1).fit(X, y)
    faiss.omp_set_num_threads(1)
    index = faiss.IndexFlatL2(X.shape[1])
    index.add(model.X_kept_)
    plain = KNeighborsClassifier(1, algorithm="brute").fit(model.X_kept_, model.y_kept_)
    ours, theirs, sklearn = timed_in_turns(
        lambda: model.predict(X_new),
        lambda: model.y_kept_[index.search(X_new, 1)[1][:, 0]],
        lambda: plain.predict(X_new),
    )
    return [size, len(X_new), 1e3 * ours, 1e3 * theirs, 1e3 * sklearn, ours / theirs]


def batch() -> None:
    table(
        "A batch of letter through predict: CPU time with one thread, in ms",
        ["prototypes", "rows", "predict", "faiss", "scikit-learn", "of faiss's time"],
        map(_beside_faiss, [300, 1000, 2000]),
    )


def main() -> None:
    warnings.simplefilter("ignore")
    one_row()
    budgets()
    batch()
