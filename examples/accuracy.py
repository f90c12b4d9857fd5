"""Draw the README's picture into the file given, from the figures of `make bench PARTS=budgets`."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

TITLES = {"usps": "USPS", "letter_16000": "letter", "mnist": "MNIST", "fashion": "Fashion-MNIST"}
LOOKS = {
    "minsubset": ("D-", "#D55E00"),
    "small network": ("o-", "#0072B2"),
    "logistic regression": ("s", "#777777"),
    "boosting": ("^", "#009E73"),
    "RBF SVM": ("P", "#CC79A7"),
    "tuned k-NN": ("v", "#222222"),
}

figures = pd.read_csv(Path(__file__).parents[1] / "benchmarks" / "budgets.csv")
figure, grid = plt.subplots(1, len(TITLES), figsize=(11, 3.3), layout="constrained")
for ax, (name, title) in zip(grid, TITLES.items(), strict=True):
    for method, (style, colour) in LOOKS.items():
        rows = figures[(figures["set"] == name) & (figures["method"] == method)]
        ax.plot(rows["bytes"], rows["accuracy"], style, color=colour, label=method)
    ax.set(xscale="log", title=title, xlabel="bytes")
    ax.set_xticks([1e3, 1e5, 1e7], ["1 kB", "100 kB", "10 MB"])
    ax.minorticks_off()
    ax.grid(alpha=0.3)
grid[0].set_ylabel("test accuracy")
keys = grid[0].get_legend_handles_labels()
figure.legend(*keys, loc="outside lower center", ncols=len(LOOKS), frameon=False)
figure.savefig(sys.argv[1], dpi=100)
