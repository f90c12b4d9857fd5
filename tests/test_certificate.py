"""`certificate=`: what is written, and that VeriPB accepts it and rejects a wrong one."""

import _thread
import os
import re
import shutil
import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest
from brute_force import distances, failing_rows, minimum_under
from scipy import sparse
from sklearn import datasets

import minsubset as ms

pytestmark = pytest.mark.filterwarnings("error")

# CI sets the variable, so there a missing checker fails these tests.
VERIPB = os.environ.get("VERIPB") or shutil.which("veripb")
needs_veripb = pytest.mark.skipif(not VERIPB, reason="set VERIPB=$(.ci/install-veripb)")

METRICS = [
    *({"metric": name} for name in ("euclidean", "manhattan", "chebyshev", "cosine")),
    *({"metric": name} for name in ("hamming", "jaccard", "precomputed")),
    {"metric": "minkowski", "p": 3},
]


def veripb(folder):
    """The bounds that VeriPB verifies, or None if it rejects the files or warns."""
    command = [VERIPB, "model.opb", "proof.pbp"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    bounds = re.search(r"^s VERIFIED BOUNDS (\d+) <= obj <= (\d+)\n\Z", run.stdout, re.MULTILINE)
    return tuple(map(int, bounds.groups())) if bounds and run.returncode == 0 else None


def certify(X, y, folder, metric="euclidean", p=2, **options):
    """The result, once both checks have passed."""
    subset = ms.minimum_consistent_subset(X, y, metric=metric, p=p, certificate=folder, **options)
    assert sorted(os.listdir(folder)) == ["model.opb", "proof.pbp"]
    ms.check_encoding(X, y, folder, metric=metric, p=p)
    conclusion = (folder / "proof.pbp").read_text().splitlines()[-2].rstrip(";").split()
    assert (conclusion[2], conclusion[5]) == (str(subset.lower_bound), str(len(subset)))
    assert [int(word[1:]) - 1 for word in conclusion if word[0] == "x"] == subset.indices.tolist()
    assert not VERIPB or veripb(folder) == (subset.lower_bound, len(subset))
    return subset


def tied(rng, rows, metric):
    """Rows on a small grid, with ties and duplicates; or an asymmetric table, some of whose
    diagonal is not zero."""
    if metric == "precomputed":
        return rng.integers(1, 30, (rows, rows)) * (
            rng.random((rows, rows)) < 0.1 + ~np.eye(rows, dtype=bool)
        )
    X = rng.integers(0, 3, (rows, 3 if rows < 20 else 6)) * rng.choice([1, 0.1, 1e-170])
    X[~X.any(axis=1), 0] = X.max()
    return X


def hard(rows):
    X = np.random.default_rng(0).normal(size=(rows, 12))
    return X, np.linalg.norm(X, axis=1) < 12**0.5


@pytest.mark.parametrize("options", METRICS, ids=lambda options: options["metric"])
def test_the_certified_minimum_is_that_of_brute_force(options, tmp_path):
    rng, outcomes = np.random.default_rng(0), set()
    for case in range(24):
        X, folder = tied(rng, 9, options["metric"]), tmp_path / str(case)
        if options["metric"] == "minkowski" and X.max() < 1e-100:
            X = np.sign(X)
        y, table = rng.integers(0, 2 + case % 2, 9), distances(X, **options)
        if case % 4 and options["metric"] != "precomputed":
            y = y[[row.index(row[at]) for at, row in enumerate(table)]]
        minimum = minimum_under(table, y)
        outcomes.add(minimum is None)
        if minimum is None:
            with pytest.raises(ValueError, match="no subset is consistent"):
                certify(X, y, folder, **options)
            assert not folder.exists()
        else:
            subset = certify(X, y, folder, **options)
            assert (len(subset), subset.optimal) == (minimum, True)
            assert not list(failing_rows(table, y, subset.indices))
    assert outcomes == {True, False} or options["metric"] == "precomputed"


@pytest.mark.parametrize("options", METRICS, ids=lambda options: options["metric"])
def test_a_certificate_changes_nothing_in_the_result(options, tmp_path):
    rng = np.random.default_rng(1)
    X = rng.integers(0, 4, (150, 5)) * 0.1
    X[~X.any(axis=1), 0] = 0.1
    # Parallel rows, and rows with the same zeros, get one label.
    y = (X > 0) @ [1, 2, 3, 5, 7] % 3
    if options["metric"] == "precomputed":
        X = np.abs(X[:, None] - X).sum(axis=2) * rng.uniform(1, 1.2, (150, 150))
    plain = ms.minimum_consistent_subset(X, y, time_limit=None, **options)
    certified = certify(X, y, tmp_path, time_limit=None, **options)
    assert certified.optimal
    assert certified.indices.tolist() == plain.indices.tolist()


@pytest.mark.parametrize(("name", "minimum"), [("iris", 10), ("wine", 51), ("breast_cancer", 56)])
def test_known_minima_are_certified(name, minimum, tmp_path):
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    assert certify(X, y, tmp_path / "new" / "folder").lower_bound == minimum


def test_the_files_do_not_depend_on_the_threads(tmp_path):
    X, y = datasets.make_moons(800, noise=0.3, random_state=0)
    for n_jobs in (1, 2):
        certify(X, y, tmp_path / str(n_jobs), time_limit=None, n_jobs=n_jobs)
    for name in ("model.opb", "proof.pbp"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_sparse_rows_and_text_labels(tmp_path):
    X = sparse.random(60, 40, 0.2, "csr", random_state=0)
    assert certify(X, list("abc" * 20), tmp_path, metric="cosine").optimal


@pytest.mark.parametrize(
    ("method", "X", "y"),
    [
        ("collinear", np.arange(30) ** 2, np.arange(30) // 4 % 2),
        ("two_lines", np.c_[np.arange(30), np.arange(30) % 2], np.arange(30) // 4 % 3),
        ("one_red", np.random.default_rng(0).normal(size=(40, 2)), np.arange(40) == 0),
        ("one_class", np.eye(3), np.zeros(3)),
    ],
)
def test_input_for_the_special_solvers_is_certified_too(method, X, y, tmp_path):
    plain, certified = ms.minimum_consistent_subset(X, y), certify(X, y, tmp_path)
    assert (plain.method, len(plain)) == (method, certified.lower_bound)


@pytest.mark.parametrize(("time_limit", "n_jobs"), [(0, 1), (0.02, 2), (1, 1), (1, 2)])
def test_a_run_that_ends_at_its_limit_certifies_what_it_reports(time_limit, n_jobs, tmp_path):
    with pytest.warns(ms.exceptions.TimeLimitWarning):
        subset = certify(*hard(400), tmp_path, time_limit=time_limit, n_jobs=n_jobs)
    assert subset.stats["history"][:, 2].max() == subset.lower_bound < len(subset)


@pytest.fixture
def wine(tmp_path):
    certify(*datasets.load_wine(return_X_y=True), tmp_path)
    return tmp_path


@needs_veripb
def test_veripb_rejects_a_raised_bound(tmp_path):
    X, y = hard(400)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.exceptions.TimeLimitWarning)
        bound = certify(X, y, tmp_path, time_limit=0.3).lower_bound
    proof = tmp_path / "proof.pbp"
    proof.write_text(proof.read_text().replace(f"BOUNDS {bound} ", f"BOUNDS {bound + 1} "))
    assert veripb(tmp_path) is None


@needs_veripb
@pytest.mark.parametrize("name", ["model.opb", "proof.pbp"])
def test_veripb_rejects_a_dropped_line(name, wine):
    lines = (wine / name).read_text().splitlines(keepends=True)
    for dropped in np.linspace(2, len(lines) - 4, 12).astype(int):
        (wine / name).write_text("".join(lines[:dropped] + lines[dropped + 1 :]))
        assert veripb(wine) is None


@needs_veripb
def test_veripb_rejects_a_strengthened_core(wine):
    proof = wine / "proof.pbp"
    proof.write_text(re.sub(r"rup( 1 x\d+){2,} >=", r"rup\1 >=", proof.read_text(), count=1))
    assert veripb(wine) is None


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (np.eye(2), {"metric": "haversine"}, "haversine"),
        (np.eye(2), {"metric": lambda a, b: abs(a - b).sum()}, "metric=<function"),
        (np.eye(2), {"metric": "minkowski", "p": 2.5}, "p=2.5"),
        (np.eye(2), {"metric": "minkowski", "p": 65}, "p=65"),
        ([[0, 0], [1, 0]], {"metric": "cosine"}, "row 0 of X is all zero"),
        (sparse.eye(2, 2**27, format="csr"), {}, "sparse"),
    ],
)
def test_what_the_encoding_does_not_cover_is_refused_by_name(X, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        ms.minimum_consistent_subset(X, [0, 1], certificate=tmp_path, **options)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("value", [True, 3, ""])
def test_a_bad_folder_is_named(value):
    with pytest.raises((TypeError, ValueError), match="certificate must"):
        ms.minimum_consistent_subset([0, 1], [0, 1], certificate=value)


@pytest.mark.parametrize("name", ["model.opb", "proof.pbp"])
def test_nothing_is_overwritten(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(FileExistsError, match=name):
        ms.minimum_consistent_subset([0, 1], [0, 1], certificate=tmp_path)
    with pytest.raises(OSError, match="cannot write the certificate"):
        ms.minimum_consistent_subset([0, 1], [0, 1], certificate=tmp_path / name)
    assert os.listdir(tmp_path) == [name]
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_leaves_nothing(n_jobs, tmp_path):
    timer = threading.Timer(0.5, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        ms.minimum_consistent_subset(
            *hard(700), time_limit=None, n_jobs=n_jobs, certificate=tmp_path / "a" / "b"
        )
    timer.join()
    assert not os.listdir(tmp_path)


FULL_DISK = """
import resource, sys, numpy as np, minsubset as ms
X = np.random.default_rng(0).normal(size=(int(sys.argv[2]), 12))
resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))
y = np.linalg.norm(X, axis=1) < 12**0.5
ms.minimum_consistent_subset(X, y, time_limit=None, certificate=sys.argv[1])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of files")
@pytest.mark.parametrize("rows", [30, 700], ids=["at the end", "during a proof without end"])
def test_a_full_disk_ends_the_run_and_leaves_nothing(rows, tmp_path):
    command = [sys.executable, "-B", "-c", FULL_DISK, tmp_path, str(rows)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "OSError: cannot write the certificate" in run.stderr
    assert not os.listdir(tmp_path)
