"""Sparse text, float32 embeddings, places on Earth and fingerprints."""

from pathlib import Path

import corpora
import datasets
import numpy as np
from report import isolated, table, timed
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms


def _first_of_text() -> tuple[int, float]:
    texts, y = corpora.newsgroups()[0]
    X = TfidfVectorizer(sublinear_tf=True).fit_transform(texts)
    subset, seconds = timed(lambda: ms.condense(X, y, metric="cosine", effort=0), 3)
    return len(subset), seconds


def _text() -> list[object]:
    (first, ours), peak = isolated(_first_of_text)
    texts, y = corpora.newsgroups()[0]
    X = TfidfVectorizer(sublinear_tf=True).fit_transform(texts)
    kept = ms.condense(X, y, metric="cosine", effort=0).indices
    peer = KNeighborsClassifier(1, metric="cosine")
    check = timed(lambda: peer.fit(X[kept], y[kept]).predict(X), 3)[1]
    subset, seconds = timed(lambda: ms.condense(X, y, metric="cosine"))
    labels = peer.fit(X[subset.indices], y[subset.indices]).predict(X)
    assert set(np.flatnonzero(labels != y)) <= set(subset.ignored)
    return [first, ours, check, ours / check, peak, len(subset), len(subset) / first, seconds]


def _resident_mb() -> float:
    return int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]) * 1024 / 1e6


def _embeddings() -> tuple[int, float, float, float]:
    rng = np.random.default_rng(0)
    centres, topic = rng.standard_normal((200, 384), np.float32), rng.integers(200, size=200_000)
    X = rng.standard_normal((200_000, 384), np.float32)
    for start in range(0, len(X), 1000):
        X[start : start + 1000] += 0.5 * centres[topic[start : start + 1000]]
    before = _resident_mb()
    subset, seconds = timed(lambda: ms.condense(X, topic % 20, metric="cosine", effort=0))
    return len(subset), seconds, X.nbytes / 1e6, before


def _on_earth(effort: float) -> list[object]:
    X, y = datasets.load("cities")
    angles, repeats = np.radians(X[:, ::-1]).copy(), 1 if effort else 5
    flat, plane = timed(lambda: ms.condense(X, y, effort=effort), repeats)
    curved, sphere = timed(
        lambda: ms.condense(angles, y, metric="haversine", effort=effort), repeats
    )
    return [effort, len(flat), plane, len(curved), sphere, sphere / plane]


def _fingerprints(metric: str) -> list[object]:
    rng = np.random.default_rng(0)
    scaffolds, family = rng.random((100, 1024)) < 0.05, rng.integers(100, size=10_000)
    X, y = scaffolds[family] ^ (rng.random((10_000, 1024)) < 0.12), family % 5
    subset, ours = timed(lambda: ms.condense(X, y, metric=metric, effort=0), 3)
    peer = KNeighborsClassifier(1, metric=metric).fit(X[subset.indices], y[subset.indices])
    labels, check = timed(lambda: peer.predict(X))
    assert (labels == y).all()
    return [metric, len(subset), ours, check, ours / check]


def main() -> None:
    first = ["kept, effort=0", "seconds", "check, seconds", "ratio", "peak MB"]
    table(
        "20 Newsgroups as TF-IDF, cosine",
        [*first, "kept, default", "default / effort=0", "its seconds"],
        [_text()],
    )
    (kept, seconds, size, before), peak = isolated(_embeddings)
    table(
        "200,000 x 384 float32, cosine, effort=0",
        ["kept", "seconds", "X, MB", "extra MB", "extra / X"],
        [[kept, seconds, size, peak - before, (peak - before) / size]],
    )
    table(
        "cities, in the plane and on the sphere",
        ["effort", "kept, euclidean", "seconds", "kept, haversine", "seconds", "ratio"],
        map(_on_earth, [0, 1]),
    )
    table(
        "10,000 fingerprints of 1,024 bits, effort=0",
        ["metric", "kept", "seconds", "check, seconds", "ratio"],
        map(_fingerprints, ["hamming", "jaccard"]),
    )


if __name__ == "__main__":
    main()
