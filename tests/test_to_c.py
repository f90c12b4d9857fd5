"""`to_c`: each header is compiled, run, and compared with `predict`."""

import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_digits, make_classification
from sklearn.exceptions import NotFittedError

import minsubset as ms

pytestmark = pytest.mark.filterwarnings("ignore::minsubset.exceptions.MinsubsetWarning")

STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wconversion"]
C = ["gcc", "-std=c99", "-Wdouble-promotion"]
CPP = ["g++", "-std=c++11", "-xc++"]
CORTEX_M0 = ["arm-none-eabi-gcc", "-std=c99", "-mcpu=cortex-m0", "-mthumb"]
METRICS = ["euclidean", "manhattan", "cosine"]

MAIN = """
#include <stdio.h>
#include "model.h"
int main(void) {
    static float row[model_N_FEATURES];
    while (fread(row, sizeof row, 1, stdin) == 1) printf("%d ", model_predict(row));
    return 0;
}
"""
ONE_ROW = '#include "model.h"\nint predict(const float *row) { return model_predict(row); }\n'

ALL, ALL_Y = make_classification(700, 21, n_informative=8, n_classes=4, random_state=0)
X, Y, QUERIES = ALL[:300], ALL_Y[:300], ALL[300:]


def condensed(*args, **options):
    return ms.CondensedNeighborsClassifier(*args, effort=0, n_jobs=1, **options)


def prototypes(**options):
    return ms.PrototypeClassifier(**{"size": 12, "effort": 0.1, "n_jobs": 1} | options)


def loaded():
    """It has every part of a header but the vote."""
    return prototypes(learn_metric=True, metric="cosine", outlier_label=-1).fit(X, Y)


def need(compiler):
    if not shutil.which(compiler) and not os.environ.get("MINSUBSET_NEED_COMPILERS"):
        pytest.skip(f"{compiler} is not installed")


def build(folder, source, compiler=C, *flags):
    need(compiler[0])
    (folder / "main.c").write_text(source)
    subprocess.run([*compiler, *STRICT, *flags, "main.c", "-o", "main"], cwd=folder, check=True)
    return folder / "main"


def answers(model, rows, folder, compiler=C, *flags):
    (folder / "model.h").write_text(model.to_c(), encoding="ascii")
    program = build(folder, MAIN, compiler, *flags or ["-O2"])
    printed = subprocess.check_output([program], input=np.float32(rows).tobytes())
    return np.array(printed.split(), int)


def expected(model, rows):
    position = {label: at for at, label in enumerate(model.classes_.tolist())}
    labels = model.predict(np.float32(rows).astype(float)).tolist()
    return np.array([position.get(label, -1) for label in labels])


def check(model, rows, folder, *build_options):
    truth = expected(model, rows)
    assert len(set(truth)) > 1
    assert np.mean(answers(model, rows, folder, *build_options) == truth) >= 0.997
    assert stated(model, "DATA") == model.nbytes


def stated(model, what):
    return int(re.search(rf"#define model_{what}_BYTES (\d+)", model.to_c())[1])


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("vote", [(1, "uniform"), (4, "uniform"), (5, "distance")])
def test_votes(metric, vote, tmp_path):
    model = condensed(vote[0], weights=vote[1], metric=metric).fit(np.float32(X), Y)
    check(model, np.r_[QUERIES, X, np.zeros((1, 21))], tmp_path, CPP if vote[0] == 5 else C)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize(("k", "step"), [(1, 1), (2, -1), (4, 200), (3, -200)])
def test_ties_on_whole_numbers_go_the_same_way(metric, k, step, tmp_path):
    rng = np.random.default_rng(0)
    rows, y = step * rng.integers(6, size=(600, 3)), rng.integers(3, size=100)
    model = condensed(k, metric=metric).fit(rows[:100], y)
    assert (answers(model, rows, tmp_path) == expected(model, rows)).all()
    assert model.nbytes == len(model.y_kept_) * (3 * (1 if abs(step) == 1 else 2) + 1)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("learn_metric", [False, True])
def test_learned_prototypes_and_refusals(metric, learn_metric, tmp_path):
    model = prototypes(metric=metric, learn_metric=learn_metric, outlier_label="?").fit(X, Y)
    rows = np.r_[QUERIES, 2 * QUERIES[:100] + 1]
    assert 0.02 < np.mean(expected(model, rows) == -1) < 0.5
    check(model, rows, tmp_path)


@pytest.mark.parametrize("width", [1, 4, 16, 64, 151])
def test_any_number_of_columns(width, tmp_path):
    rows = np.random.default_rng(0).normal(size=(500, width))
    model = condensed(3).fit(rows[:100], rows[:100, -1] > 0)
    check(model, rows, tmp_path, C, "-O1", "-fsanitize=undefined", "-fno-sanitize-recover")


@pytest.mark.parametrize(
    "make",
    [condensed, lambda **own: prototypes(learn_metric=True, **own)],
    ids=["condensed", "learned metric"],
)
@pytest.mark.parametrize(
    ("scale", "offset"), [(1e25, 0), (1e-25, 0), (1, 3e6), (10.0 ** np.arange(-10, 11), 0)]
)
def test_unscaled_columns(make, scale, offset, tmp_path):
    model = make(outlier_label=-1).fit(X * scale + offset, Y)
    check(model, QUERIES * scale + offset, tmp_path)


def test_cosine_with_zero_huge_and_nearly_parallel_rows(tmp_path):
    model = condensed(metric="cosine").fit(X + 300, Y)
    rows = (QUERIES + 300) * 10.0 ** np.linspace(-30, 30, 400)[:, None]
    check(model, np.r_[rows, np.zeros((1, 21))], tmp_path)
    digits, y = load_digits(return_X_y=True)
    check(condensed(metric="cosine").fit(digits[:300], y[:300]), digits, tmp_path)


def test_a_far_outlier_among_the_points(tmp_path):
    check(condensed().fit(np.r_[X, np.full((1, 21), 1e60)], np.r_[Y, 4]), QUERIES, tmp_path)


@pytest.mark.parametrize(
    "model",
    [
        *(condensed(3, metric=metric, outlier_label=-1) for metric in METRICS),
        prototypes(metric="cosine"),
        prototypes(learn_metric=True),
    ],
)
def test_a_sparse_fit_takes_dense_rows(model, tmp_path):
    rows = sparse.random(500, 3000, 0.004, "csr", random_state=0).toarray()
    rows[np.arange(500), np.arange(500) % 4] += 1
    # A column in which every row is far from zero.
    rows[:, -1] += 1e4 * (model.metric != "cosine" and not hasattr(model, "size"))
    model.fit(sparse.csr_matrix(rows[:200]), np.arange(200) % 4)
    check(model, rows[200:], tmp_path)
    if not getattr(model, "learn_metric", False):
        assert model.nbytes < 3000 * 4 * len(model.y_kept_) / 2


@pytest.mark.parametrize("make", [condensed, prototypes])
def test_after_updates_removal_and_pickling(make, tmp_path):
    model = make(outlier_label=-1).fit(X[Y > 0], Y[Y > 0]).partial_fit(X[Y == 0], Y[Y == 0])
    model.remove_classes([2])
    assert pickle.loads(pickle.dumps(model)).to_c() == model.to_c()
    assert set(expected(model, QUERIES)) == {-1, 0, 1, 2}
    check(model, QUERIES, tmp_path)


@pytest.mark.parametrize("outlier_label", [None, -1])
@pytest.mark.parametrize(
    "budget, options, container",
    [
        (1000, {"learn_metric": True}, np.asarray),
        (2000, {"learn_metric": True, "metric": "cosine"}, sparse.csr_array),
        (4000, {}, sparse.csr_array),
        (4000, {"metric": "cosine"}, np.asarray),
    ],
)
def test_a_budget_of_bytes_holds_through_updates(
    budget, options, container, outlier_label, tmp_path
):
    need("size")
    rows, y = load_digits(return_X_y=True)
    model = prototypes(size="auto", max_bytes=budget, outlier_label=outlier_label, **options)
    first, second = (np.flatnonzero(part[:1000]) for part in (y < 8, y == 8))
    for step in (
        lambda own: own.fit(container(rows[first]), y[first]),
        lambda own: own.partial_fit(container(rows[second]), y[second]),
        lambda own: own.remove_classes([2]),
    ):
        model = pickle.loads(pickle.dumps(step(model)))
        assert np.mean(answers(model, rows, tmp_path) == expected(model, rows)) >= 0.998
        assert stated(model, "DATA") == model.nbytes <= budget
        build(tmp_path, ONE_ROW, C, "-Os", "-c")
        sections = subprocess.check_output(["size", "-A", "main"], cwd=tmp_path, text=True)
        sizes = re.findall(r"^\.(?:rodata|data|bss)\S*\s+(\d+)", sections, re.MULTILINE)
        assert model.nbytes / 2 < sum(map(int, sizes)) <= budget + 256


def test_one_point(tmp_path):
    assert (answers(condensed().fit([[0.1]], ["a"]), [[5], [0]], tmp_path) == 0).all()


@pytest.mark.parametrize("flag", ["-O0", "-Ofast"])
def test_rows_that_are_not_finite_get_minus_one(flag, tmp_path):
    rows = QUERIES[:4].copy()
    rows[[0, 1, 2], [0, 20, 7]] = np.nan, np.inf, -np.inf
    model = condensed().fit(X, Y)
    truth = [-1, -1, -1, *expected(model, rows[3:])]
    assert answers(model, rows, tmp_path, C, flag).tolist() == truth


@pytest.mark.parametrize("compiler", [C, CPP])
def test_two_models_and_hostile_texts_in_one_program(compiler, tmp_path):
    texts = ['"*/ #error\n\\', "??/", "/* é 猫\u202e 1", "$MODEL %s\r\t7", "", "x" * 5000]
    frame = pd.DataFrame(X[:, :6], columns=texts)
    first = condensed(outlier_label="*/??!").fit(frame, np.array(texts)[np.arange(300) % 6])
    (tmp_path / "a.h").write_text(first.to_c("net"), encoding="ascii")
    (tmp_path / "b.h").write_text(loaded().to_c("NET"), encoding="ascii")
    source = """
        #include <stdio.h>
        #include "a.h"
        #include "b.h"
        #include "a.h"
        int main(void) {
            const float row[NET_N_FEATURES] = {1.0f};
            for (int at = -1; at < net_N_CLASSES; at++) printf("%s|", net_label(at));
            printf("%d|%d", net_predict(row), NET_predict(row));
            return 0;
        }
    """
    *labels, one, other = subprocess.check_output([build(tmp_path, source, compiler)]).split(b"|")
    assert [label.decode() for label in labels] == ["*/??!", *first.classes_]
    row = np.eye(1, 21)
    assert first.classes_[int(one)] == first.predict(pd.DataFrame(row[:, :6], columns=texts))[0]
    assert int(other) == expected(loaded(), row)[0]


@pytest.mark.parametrize("compiler", [C, CORTEX_M0], ids=["host", "Cortex-M0"])
@pytest.mark.parametrize("flag", ["-O0", "-O2", "-Os"])
def test_memory_is_as_stated(compiler, flag, tmp_path):
    for model in (loaded(), condensed(9, weights="distance").fit(np.tile(X, 9), Y)):
        (tmp_path / "model.h").write_text(model.to_c())
        build(tmp_path, ONE_ROW, compiler, flag, "-c", "-fstack-usage")
        frames = [line.split("\t") for line in (tmp_path / "main.su").read_text().splitlines()]
        assert all(kind in ("static", "dynamic,bounded") for _, _, kind in frames)
        assert sum(int(size) for _, size, _ in frames) <= stated(model, "STACK")

        tool = compiler[0].removesuffix("gcc")
        listed = subprocess.check_output([tool + "size", "-A", tmp_path / "main"], text=True)
        sizes = {name: int(size) for name, size in re.findall(r"^(\.\S+) +(\d+)", listed, re.M)}
        assert not any(sizes[name] for name in sizes if name.startswith((".data", ".bss")))
        constants = sum(sizes[name] for name in sizes if name.startswith(".rodata"))
        # A compiler adds padding and constants, and may fold a tiny table into the code.
        assert model.nbytes - 16 <= constants <= model.nbytes + 256
        needed = subprocess.check_output([tool + "nm", "-uj", tmp_path / "main"], text=True).split()
        assert all(name.startswith("_") or name in ("memcpy", "memset") for name in needed)


def test_it_links_for_a_cortex_m0(tmp_path):
    (tmp_path / "model.h").write_text(loaded().to_c())
    program = build(tmp_path, ONE_ROW, CORTEX_M0, "-Os", "-nostartfiles", "-Wl,--entry=predict")
    sizes = subprocess.check_output(["arm-none-eabi-size", program], text=True)
    text, data, bss = map(int, sizes.splitlines()[1].split()[:3])
    assert text < loaded().nbytes + 8192 and data == bss == 0


def test_the_stack_does_not_grow_with_the_points():
    few, many = (prototypes(size=size).fit(X, Y) for size in (4, 100))
    assert stated(few, "STACK") == stated(many, "STACK")


@pytest.mark.parametrize("name", ["", "2nd", "a-b", "a b", "é", "a\n", "x*/", "\ud800"])
def test_a_bad_name(name):
    with pytest.raises(ValueError, match="C identifier"):
        condensed().fit(X, Y).to_c(name)


def test_refusals():
    with pytest.raises(NotFittedError):
        condensed().to_c()
    with pytest.raises(TypeError, match="name must be a string"):
        condensed().fit(X, Y).to_c(3)
    for metric in ("chebyshev", "hamming", "precomputed", lambda a, b: abs(a - b).sum()):
        model = condensed(metric=metric).fit(abs(X[:21]), Y[:21])
        assert model.nbytes > 0
        with pytest.raises(ValueError, match='"euclidean", "manhattan" and "cosine"'):
            model.to_c()
    with pytest.raises(ValueError, match="cannot hold; rescale X"):
        condensed().fit(X * 1e60, Y).to_c()
    with pytest.raises(ValueError, match="may have 1048576 columns"):
        condensed().fit(sparse.eye(3, 2**21, format="csr"), [0, 1, 2]).to_c()
    wide = np.random.default_rng(0).random((5, 2**20), np.float32)
    with pytest.raises(ValueError, match="the most is 16777216"):
        condensed().fit(wide, range(5)).to_c()


def test_the_example():
    need("cc")
    example = Path(__file__).parents[1] / "examples" / "to_c.py"
    assert "agrees with predict: 1.000" in subprocess.check_output(
        [sys.executable, example], text=True
    )
