"""`check_encoding`: against brute force, and on wrong, damaged or deceptive files."""

import ast
import os
import re
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from brute_force import distances, failing_rows
from sklearn import datasets

import minsubset as ms

pytestmark = pytest.mark.filterwarnings("error")

X, y = datasets.load_iris(return_X_y=True)
FILES = ("model.opb", "proof.pbp")


@pytest.fixture
def folder(tmp_path):
    ms.minimum_consistent_subset(X, y, certificate=tmp_path)
    return tmp_path


def write(folder, rows, clauses, kept):
    """A certificate with these lines in its model, which claims no lower bound."""
    objective = "min: " + "".join(f"1 x{row + 1} " for row in range(rows)) + ";"
    (folder / "model.opb").write_text("\n".join([objective, *clauses]) + "\n")
    values = " ".join("~" * (row not in kept) + f"x{row + 1}" for row in range(rows))
    (folder / "proof.pbp").write_text(
        "pseudo-Boolean proof version 3.0\noutput NONE;\n"
        f"conclusion BOUNDS 0 : {len(clauses)} {len(kept)} : {values};\nend pseudo-Boolean proof;\n"
    )


def accepts(*arguments, **options):
    try:
        ms.check_encoding(*arguments, **options)
    except ValueError as error:
        assert re.match(r"(model\.opb|proof\.pbp), line \d+: ", str(error))
        return False
    return True


@pytest.mark.parametrize(
    ("metric", "p"),
    [
        *((name, 2) for name in ("euclidean", "manhattan", "chebyshev", "cosine")),
        *((name, 2) for name in ("hamming", "jaccard", "precomputed")),
        ("minkowski", 7),
    ],
)
def test_clauses_and_solutions_are_judged_as_by_exact_fractions(metric, p, tmp_path):
    rng, verdicts = np.random.default_rng(0), set()
    for case in range(40):
        grid = rng.integers(0, 4, (7, 7 if metric in ("precomputed", "jaccard") else 3))
        grid[:, 0] |= 1
        rows = grid * [1, 0.1, 1e-200, 5e-324, 1e100][case % 5] + [0, 0, 0, 1e14][case % 4]
        if metric == "precomputed":
            np.fill_diagonal(rows, 0)
        labels, table = np.arange(7) % 2, distances(rows, metric, p)
        kept = np.flatnonzero(rng.random(7) < 0.9).tolist()
        write(tmp_path, 7, [], kept)
        is_consistent = not list(failing_rows(table, labels, kept))
        assert accepts(rows, labels, tmp_path, metric=metric, p=p) == is_consistent
        if not is_consistent:
            continue
        for enemy in (1, 3, 5):
            for listed in combinations((0, 2, 4, 6), 2):
                terms = "".join(f"1 x{friend + 1} " for friend in listed)
                write(tmp_path, 7, [f"@r1 1 ~x{enemy + 1} {terms}>= 1 ;"], kept)
                follows = all(table[0][f] >= table[0][enemy] for f in {0, 2, 4, 6} - {*listed})
                assert accepts(rows, labels, tmp_path, metric=metric, p=p) == follows
                verdicts.add(follows)
    assert verdicts == {True, False}


# From x1, the friends x2 and x3 are at 1 and 4, and the enemies x4 and x5 at 2 and 6.
LINE, LABELS = [0, 1, 4, 2, 6], [0, 0, 0, 1, 1]
GROUP, PREFIX = "1 ~g4 1 x4 1 x5 >= 1 ;", "@r1 1 ~y1 1 x1 1 x2 >= 1 ;"


@pytest.mark.parametrize(
    "clauses",
    [
        ["@r1 1 x1 1 x2 1 x3 >= 1 ;"],
        [PREFIX, "@r1 1 ~x4 1 y1 >= 1 ;", "@r1 1 ~x5 1 y1 1 x3 >= 1 ;"],
        ["@r1 1 ~y1 1 x3 >= 1 ;", "@r1 1 ~y2 1 y1 1 x1 >= 1 ;", "@r1 1 y2 1 x2 >= 1 ;"],
        [GROUP, "@r1 1 ~g4 1 x1 1 x2 1 x3 >= 1 ;", "@r4 1 g4 >= 1 ;"],
    ],
)
def test_definitions_are_expanded(clauses, tmp_path):
    write(tmp_path, 5, clauses, range(5))
    assert accepts(LINE, LABELS, tmp_path)


@pytest.mark.parametrize(
    "clauses",
    [
        ["1 x1 >= 1 ;"],
        ["@r1 1 x1 1 x2 >= 1 ;"],
        ["@r1 1 ~x4 1 x1 >= 1 ;"],
        ["@r1 1 ~x3 1 x1 1 x2 >= 1 ;"],
        ["@r1 1 ~x6 1 x1 1 x2 1 x3 >= 1 ;"],
        ["@r6 1 x1 1 x2 1 x3 >= 1 ;"],
        ["@r0 1 x4 1 x5 >= 1 ;"],
        ["@r1 1 x01 1 x2 1 x3 >= 1 ;"],
        ["@r1 1 x1 1 x2 1 x3 >= 2 ;"],
        ["@r1 1 x1 1 x2 1 x3 = 1 ;"],
        ["@r1 1 x1 -1 x2 1 x3 >= 1 ;"],
        ["@r1 1 x1 1 x2 1 x3 >= 1 ; 1 x1 >= 1 ;"],
        ["* a comment\r1 x1 >= 1 ;"],
        ["min: 2 x1 ;"],
        ["1 ~x1 1 x2 >= 1 ;"],
        ["1 ~y1 1 x2 >= 1 ;"],
        ["@r1 1 ~y1 1 y1 >= 1 ;"],
        [PREFIX, "@r1 1 ~x5 1 y1 >= 1 ;"],
        [PREFIX, "@r1 1 ~y1 1 x3 >= 1 ;"],
        [PREFIX, "@r4 1 ~y1 1 x4 >= 1 ;"],
        [PREFIX, "@r4 1 y1 >= 1 ;"],
        [GROUP, "1 ~g4 1 x4 >= 1 ;"],
        [GROUP, "@r1 1 ~g4 1 x1 1 x2 >= 1 ;"],
        ["1 ~g4 1 x4 1 x3 >= 1 ;", "@r1 1 ~g4 1 x1 1 x2 >= 1 ;"],
    ],
)
def test_an_invented_constraint_is_rejected_at_its_line(clauses, tmp_path):
    write(tmp_path, 5, clauses, range(5))
    with pytest.raises(ValueError, match=f"model.opb, line {len(clauses) + 1}: "):
        ms.check_encoding(LINE, LABELS, tmp_path)


def test_a_changed_label_or_a_moved_row_is_rejected(folder):
    for row in range(0, 150, 7):
        labels, moved = y.copy(), X.copy()
        labels[row] = (y[row] + 1) % 3
        moved[row] = X[(row + 50) % 150]
        assert not accepts(X, labels, folder)
        assert not accepts(moved, y, folder)
    assert not accepts(X[:-1], y[:-1], folder)
    assert not accepts(X, y, folder, metric="chebyshev")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("model.opb", "min: 1 x1 ", "min: 2 x1 "),
        ("model.opb", "min: 1 x1 ", "min: "),
        ("model.opb", "min:", "max:"),
        ("model.opb", "min:", "* min:"),
        ("proof.pbp", "version 3.0", "version 2.0"),
        ("proof.pbp", "\nrup ", "\na "),
        ("proof.pbp", ";\nrup ", "; a >= 1;\nrup "),
        ("proof.pbp", ";\nrup ", ";\ra >= 1;\nrup "),
        ("proof.pbp", "output NONE", "obju new 1 x1;\noutput NONE"),
        ("proof.pbp", "output NONE", "obji 11;\noutput NONE"),
        ("proof.pbp", "output NONE", "red >= 1 : x1 -> 0 : subproof a >= 1;\noutput NONE"),
        ("proof.pbp", "conclusion", "% conclusion"),
        ("proof.pbp", "BOUNDS 10", "BOUNDS 11"),
        ("proof.pbp", " 10 : ~", " 10 : "),
        ("proof.pbp", " 10 : ~", " 10 : ~ "),
        ("proof.pbp", ";\nend", " x1;\nend"),
        ("proof.pbp", "Boolean proof;\n", "Boolean proof;\nconclusion NONE;\n"),
    ],
)
def test_what_would_change_the_meaning_for_veripb_is_rejected(name, old, new, folder):
    text = (folder / name).read_text()
    assert old in text
    (folder / name).write_bytes(text.replace(old, new, 1).encode())
    with pytest.raises(ValueError, match=rf"{name}, line \d+: "):
        ms.check_encoding(X, y, folder)


@pytest.mark.parametrize("name", FILES)
def test_truncated_and_damaged_files_are_rejected(name, folder):
    whole, rng = (folder / name).read_bytes(), np.random.default_rng(0)
    lines = whole.splitlines(keepends=True)
    damaged = [whole[:end] for end in rng.integers(0, len(whole) - 1, 15)]
    damaged += [b"".join(lines[:end]) for end in (0, 1, 2, len(lines) // 2, -3, -2, -1)]
    damaged += [b"".join(lines[:9] + lines[10:]), rng.bytes(5000), b"\xef\xbb\xbf" + whole]
    damaged += [whole.decode().encode("utf-16"), whole.replace(b"x1", b"x" + b"9" * 5000)]
    for content in damaged:
        (folder / name).write_bytes(content)
        assert not accepts(X, y, folder)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("size", [2**28 + 9, 2**33], ids=["one long line", "too large"])
def test_huge_files_are_rejected(name, size, folder):
    os.truncate(folder / name, 0)
    os.truncate(folder / name, size)
    assert not accepts(X, y, folder)


def test_a_model_with_more_lines_than_the_rows_allow_is_rejected(tmp_path):
    write(tmp_path, 5, ["@r4 1 x4 1 x5 >= 1 ;"] * 2000, range(5))
    with pytest.raises(ValueError, match="too many lines"):
        ms.check_encoding(LINE, LABELS, tmp_path)


@pytest.mark.parametrize("name", FILES)
def test_what_is_not_a_file_is_rejected(name, folder):
    (folder / name).unlink()
    assert not accepts(X, y, folder)
    # Opening a pipe would wait for ever.
    getattr(os, "mkfifo", os.mkdir)(folder / name)
    assert not accepts(X, y, folder)


def test_windows_line_ends_and_other_containers_are_accepted(folder):
    for name in FILES:
        (folder / name).write_bytes((folder / name).read_bytes().replace(b"\n", b"\r\n"))
    assert accepts(pd.DataFrame(X), pd.Series(y).map(str), str(folder), metric="l2")


@pytest.mark.parametrize(
    ("rows", "labels", "options", "message"),
    [
        (X, y[1:], {}, "149 labels"),
        ([], [], {}, "0 labels"),
        (X * np.nan, y, {}, "finite"),
        (X * 1j, y, {}, "real"),
        (X, y, {"metric": "precomputed"}, "square"),
        (X * 0, y, {"metric": "cosine"}, "all zero"),
        (X, y, {"metric": "haversine"}, "haversine"),
        (X, y, {"p": 3}, "minkowski"),
    ],
)
def test_bad_input_is_named(rows, labels, options, message, folder):
    with pytest.raises(ValueError, match=message):
        ms.check_encoding(rows, labels, folder, **options)


def test_it_imports_nothing_from_the_package():
    tree = ast.parse(Path(sys.modules[ms.check_encoding.__module__].__file__).read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    modules = {ast.unparse(node).split()[1].split(".")[0] for node in imports}
    assert modules - sys.stdlib_module_names == {"numpy"}
