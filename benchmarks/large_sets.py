"""Images and embedded texts, each with its own test part.

Fashion-MNIST is Zalando Research's (MIT licence), from the Debian package dataset-fashion-mnist.
The embeddings come from the model that ships inside the package wordllama.
"""

import gzip
import subprocess
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from corpora import corpus
from datasets import CACHE
from numpy.typing import NDArray
from sklearn.feature_extraction.text import TfidfVectorizer

_FASHION = Path("usr/share/datasets/fashion-mnist")


class Split(NamedTuple):
    X: Any
    y: NDArray[Any]
    X_test: Any
    y_test: NDArray[Any]


@cache
def fashion_mnist() -> Split:
    """As float32 from 0 to 1."""
    folder = _fashion_folder()

    def read(name: str, header: int) -> NDArray[np.uint8]:
        return np.frombuffer(gzip.decompress((folder / name).read_bytes()), np.uint8, offset=header)

    def part(name: str) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        pixels = read(f"{name}-images-idx3-ubyte.gz", 16).reshape(-1, 784)
        return pixels / np.float32(255), read(f"{name}-labels-idx1-ubyte.gz", 8)

    return Split(*part("train"), *part("t10k"))


@cache
def embedded(name: str) -> Split:
    """A corpus in 256 columns, from the first 4,000 characters of each text."""
    import wordllama

    model = wordllama.WordLlama.load(
        cache_dir=Path(wordllama.__file__).parent, disable_download=True
    )

    def embed(texts: list[str]) -> NDArray[np.float32]:
        # An empty text has no direction.
        return np.nan_to_num(model.embed([text[:4000] for text in texts], norm=True))

    (texts, y), (test_texts, y_test) = corpus(name)
    return Split(embed(texts), y, embed(test_texts), y_test)


@cache
def tf_idf(name: str) -> Split:
    (texts, y), (test_texts, y_test) = corpus(name)
    words = TfidfVectorizer(sublinear_tf=True)
    return Split(words.fit_transform(texts), y, words.transform(test_texts), y_test)


def _fashion_folder() -> Path:
    for root in (Path("/"), CACHE):
        if (root / _FASHION).exists():
            return root / _FASHION
    CACHE.mkdir(exist_ok=True)
    subprocess.run(["apt-get", "download", "dataset-fashion-mnist"], cwd=CACHE, check=True)
    package = next(CACHE.glob("dataset-fashion-mnist*.deb"))
    subprocess.run(["dpkg-deb", "--extract", package, CACHE], check=True)
    return CACHE / _FASHION
