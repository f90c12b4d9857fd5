"""What must not get worse: each figure beside its floor.

`python benchmarks/floors.py tables budgets` runs some sections alone, and fails if a figure misses.
floors.csv holds the limits. Those of budgets, calibration and refusals are 0.2 points from the
tables in the docs. The section `speed` compares with an earlier build, if MINSUBSET_EARLIER names a
folder that holds its package `minsubset`.
"""

import csv
import sys
from collections.abc import Iterator
from typing import Any

import budgets
import in_use
import limits
import numpy as np
import ordinary_data
import two_builds
import wide
from datasets import HERE
from large_sets import Split
from limits import Figure
from named_sets import is_available, out_of_scope_texts, split
from report import timed
from sklearn.metrics import balanced_accuracy_score
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms
import prototypes

#: For each figure, its least and its most value.
LIMITS: dict[str, list[float | None]] = {
    row["figure"]: [
        (float(text) if "." in text else int(text)) if text else None
        for text in (row["least"], row["most"])
    ]
    for row in csv.DictReader((HERE / "floors.csv").read_text().splitlines())
}

TABLES = {
    "default": "learned, auto",
    "learn_metric=auto": "learned, auto, learn_metric=auto",
    "selected": "selected, auto",
}
RARE_SEEDS = range(3)
STRESS_SEEDS = range(200)


def floored(name: str, value: float, note: str = "") -> Figure:
    least, most = LIMITS[name]
    return Figure(name, value, least, most, note)


def tables() -> Iterator[Figure]:
    for title, method in TABLES.items():
        results = []
        for name in prototypes.TRIALS:
            results.append(found := prototypes.result(method, name))
            note = f"{found.points} points, {found.fit:.2f} s"
            yield Figure(f"{title}: {name}", found.accuracy, note=note)
        seconds = sum(found.fit for found in results)
        yield floored(f"{title}: mean", prototypes.mean(method), f"{seconds:.1f} s")


def byte_budgets() -> Iterator[Figure]:
    for name in filter(is_available, budgets.BUDGETS):
        for budget in budgets.BUDGETS[name]:
            found = dict(zip(budgets.HEADER, budgets.ours(name, budget), strict=True))
            note = f"{found['bytes']:,} bytes, {found['fit, s']:.1f} s"
            yield floored(f"{name} in {budget} bytes", float(found["accuracy"]), note)


def calibration() -> Iterator[Figure]:
    for name, data in ordinary_data.calibration_sets():
        model, seconds = timed(lambda data=data: ms.PrototypeClassifier().fit(data.X, data.y))
        accuracy, confidence, loss = ordinary_data.scores(model, data)
        title, reported = f"{name} of {len(data.y)}", model.calibration_["log_loss"]
        yield floored(
            f"{title}: accuracy", accuracy, f"{len(model.y_kept_)} points, {seconds:.1f} s"
        )
        yield floored(
            f"{title}: error of confidence", abs(confidence - accuracy), f"{confidence:.4f}"
        )
        yield floored(f"{title}: log loss", loss, f"reported {reported:.4f}")


def refusals() -> Iterator[Figure]:
    draws = range(in_use.DRAWS)
    # By set, by model, and known rows before strangers.
    shares = np.mean([[in_use.left_out(name, draw) for draw in draws] for name in in_use.SETS], 1)
    for at, model in enumerate(in_use.REFUSING):
        title = model.replace(",", "")
        for name, (known, strangers) in zip(in_use.SETS, shares[:, at], strict=True):
            yield floored(f"{title}: {name}: known rows refused", known)
            yield floored(f"{title}: {name}: strangers refused", strangers)
        yield floored(f"{title}: mean: strangers refused", shares[:, at, 1].mean())
    if is_available("clinc150"):
        X, y, X_test, _ = split("clinc150")
        model = ms.PrototypeClassifier(size=150, metric="cosine", outlier_label=-1).fit(X, y)
        known, strangers = in_use.refused(model, X_test, out_of_scope_texts())
        yield floored("clinc150: known rows refused", known)
        yield floored("clinc150: strangers refused", strangers)


def _balanced_accuracy(model: Any, data: Split) -> float:
    return balanced_accuracy_score(data.y_test, model.fit(data.X, data.y).predict(data.X_test))


def rare() -> Iterator[Figure]:
    for title, options in {"default": {}, "learn_metric=True": {"learn_metric": True}}.items():
        accuracy = _balanced_accuracy(ms.PrototypeClassifier(**options), split("shuttle"))
        yield floored(f"shuttle: {title}", accuracy)
    cases = [ordinary_data.far_clusters(seed) for seed in RARE_SEEDS]
    for title, model in {
        "1-NN": KNeighborsClassifier(1),
        "learned": ms.PrototypeClassifier(size=40),
        "selected": ms.PrototypeClassifier(size=40, method="select"),
    }.items():
        scores = [_balanced_accuracy(model, data) for data in cases]
        note = " ".join(f"{score:.3f}" for score in scores)
        yield floored(f"far clusters: {title}", np.mean(scores), note)


def speed() -> Iterator[Figure]:
    for name, ratio, note in two_builds.ratios():
        is_mean = name in LIMITS
        yield floored(name, ratio, note) if is_mean else Figure(name, ratio, note=note)


def against_faiss() -> Iterator[Figure]:
    for size in wide.NARROW_SIZES:
        kept, ours, theirs = wide.narrow_batch(size)
        note = f"{kept} kept, {1e3 * ours:.1f} ms"
        yield floored(f"predict over faiss: about {size} points", ours / theirs, note)


def stress() -> Iterator[Figure]:
    sys.path.append(str(HERE.parent / "tests"))
    import stress_prototypes

    failed, excused = [], []
    for seed in STRESS_SEEDS:
        try:
            # A case fits two models. One that warns, or is refused, is not held to 1-NN.
            excused += [seed] * (2 - stress_prototypes.check(seed))
        except Exception as error:
            failed.append(f"seed {seed}: {error!r:.200}")
    yield floored("silent failures", len(failed), "; ".join(failed))
    yield floored("models excused by a warning", len(excused), f"seeds {sorted(set(excused))}")


SECTIONS = {
    "tables": tables,
    "budgets": byte_budgets,
    "calibration": calibration,
    "refusals": refusals,
    "rare": rare,
    "speed": speed,
    "faiss": against_faiss,
    "stress": stress,
}


def main() -> None:
    limits.run(SECTIONS)


if __name__ == "__main__":
    sys.exit(bool(limits.run(SECTIONS, sys.argv[1:])))
