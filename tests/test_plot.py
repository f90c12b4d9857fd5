"""What the pictures hold."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.datasets import load_iris, make_moons

import minsubset as ms

MOONS = make_moons(200, noise=0.2, random_state=0)


def legend(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("offset", [0, 1e9])
def test_each_row_lies_in_the_cell_of_its_nearest_kept_row(offset):
    X, kept = MOONS[0] + offset, np.arange(0, 200, 9)
    given = plt.subplots()[1]
    assert ms.plot.subset(X, MOONS[1], kept, ax=given) is given
    cells = given.collections[0].get_paths()
    nearest = np.linalg.norm(X[:, None] - X[kept], axis=2).argmin(axis=1)
    assert all(cells[cell].contains_point(row) for cell, row in zip(nearest, X, strict=True))
    assert f"violated ({len(ms.violations(X, MOONS[1], kept))})" in legend(given)


@pytest.mark.parametrize("X", [[[1, 1]] * 4, [[0, 0], [1, 1], [2, 2], [3, 3]], [0, 1, 2, 3]])
@pytest.mark.parametrize("kept", [[0], [0, 3], [0, 1, 2]])
def test_few_or_collinear_kept_rows(X, kept):
    ax = ms.plot.subset(X, ["_a", "_a", "$b^$", "$b^$"], kept)
    assert legend(ax)[:2] == ["$b^$", "_a"] and len(ax.collections[0].get_paths()) == len(kept)


def test_many_classes_and_ignored_rows():
    X = np.random.default_rng(0).random((500, 2))
    assert "and 238 smaller" in legend(ms.plot.subset(X, np.arange(500) % 250, np.arange(500)))
    edited = ms.condense(*MOONS, edit=5)
    assert legend(ms.plot.subset(*MOONS, edited))[-1] == f"ignored ({len(edited.ignored)})"


def test_projections_are_labelled_and_have_no_cells():
    X, y = load_iris(return_X_y=True)
    ax = ms.plot.subset(X, y, ms.condense(X, y))
    assert "Projection" in ax.get_title() and not ax.collections


def test_the_pictures_of_the_paper():
    X, y = [[0, 0], [2, 0], [3, 1], [-2, 1], [0, -2]], list("rbbbb")
    assert len(ms.plot.one_red(X, y).patches) == len(ms.solve_one_red(X, y)) - 1
    assert "noose" in legend(ms.plot.noose(X, y))
    assert ms.plot.size_two(X, y).get_title() == "No consistent pair"
    assert "bisector of the pair" in legend(ms.plot.size_two(X, list("abbaa")))
    assert "bisector of the pair" in legend(ms.plot.size_two([[0, 0], [1, 1]], [0, 1]))
    with pytest.raises(ValueError, match="solve_one_red"):
        ms.plot.one_red(X, y, ms.condense(X, y))
    ax = ms.plot.cones([[0, 0, 1]], [[0, 0, 0]], [[0, 0, 1], [1, 1, -1], [2, 0, -1]])
    assert legend(ax)[-2:] == ["inside (1)", "outside (2)"]


def test_curves():
    subset = ms.condense(*MOONS)
    size, bound = ms.plot.history(subset).lines
    assert (size.get_ydata()[-1], bound.get_ydata()[-1]) == (len(subset), subset.lower_bound)
    sizes, scores = ms.plot.accuracy(*MOONS, [8, 2]).lines[0].get_data()
    assert list(sizes) == [2, 8] and 0.7 < scores[0] < scores[1]


def test_accuracy_compares_the_methods_that_the_options_allow():
    ax = ms.plot.accuracy(*MOONS, [4], effort=0.2)
    names = ["condensed", "selected rows", "learned prototypes", "random rows", "1-NN on all rows"]
    scores = [line.get_ydata()[0] for line in ax.lines]
    assert legend(ax) == names and min(scores[:3]) > scores[3]
    assert len(ms.plot.accuracy(*MOONS, [4], effort=0, metric="manhattan").lines) == 4
    assert legend(ms.plot.accuracy(*MOONS, [9], effort=0, n_neighbors=3))[1:] == [
        "3-NN on all rows"
    ]
    with pytest.raises(ValueError, match='edit is an option of "condense" alone'):
        ms.plot.accuracy(*MOONS, [4], edit=3, methods=["learn"])


@pytest.mark.parametrize("options", [{}, {"learn_metric": True}, {"metric": "cosine"}])
def test_each_row_lies_in_the_cell_of_its_nearest_prototype(options):
    found = ms.learn_prototypes(*MOONS, size=6, **options)
    ax, rows = ms.plot.subset(*MOONS, found), found.transform(MOONS[0])
    cells = ax.collections[0].get_paths()
    nearest = np.linalg.norm(rows[:, None] - found.X, axis=2).argmin(axis=1)
    assert all(cells[cell].contains_point(row) for cell, row in zip(nearest, rows, strict=True))
    assert {"prototypes (6)", f"ignored ({len(found.ignored)})"} <= set(legend(ax))


def test_a_boundary_subset_is_drawn_with_its_cells():
    X = np.random.default_rng(0).random((200, 2))
    y = X[:, 0] > X[:, 1] ** 2
    words = [
        text.get_text()
        for text in ms.plot.subset(X, y, ms.boundary_subset(X, y)).get_legend().texts
    ]
    assert any("boundary" in text for text in words) and not any(
        "violated" in text for text in words
    )
