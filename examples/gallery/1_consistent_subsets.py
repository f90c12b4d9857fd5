"""Three consistent subsets.

Each of these subsets gives every training row its label. `effort=0` stops at the first one that it
finds. The default searches for a smaller one, and `minimum_consistent_subset` proves that none is
smaller. The large markers are the kept rows, and the line is their decision boundary.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import make_moons

import minsubset as ms

X, y = make_moons(600, noise=0.16, random_state=0)
subsets = {
    "effort=0": ms.condense(X, y, effort=0),
    "the default": ms.condense(X, y),
    "a proven minimum": ms.minimum_consistent_subset(X, y),
}

_, axes = plt.subplots(1, 3, figsize=(10, 2.8), layout="constrained")
for ax, (name, subset) in zip(axes, subsets.items(), strict=True):
    ms.plot.subset(X, y, subset, ax=ax).get_legend().remove()
    ax.set(title=f"{name}: {len(subset)} rows", xticks=[], yticks=[])
    print(f"{name}: consistent is {ms.is_consistent(X, y, subset)}")
plt.show()
