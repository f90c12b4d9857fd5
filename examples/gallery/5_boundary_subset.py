"""The same answer for every query.

A consistent subset keeps the labels of the training rows, and may move the boundary between them.
`boundary_subset` keeps more rows, and leaves the boundary exactly where all rows put it.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

X, queries = np.random.default_rng(0).uniform(-1, 1, (2, 1500, 2))
y = (np.hypot(*X.T) > 0.55) * (1 + (X[:, 1] > 0.3 * np.sin(6 * X[:, 0])))
answers = KNeighborsClassifier(1).fit(X, y).predict(queries)

_, axes = plt.subplots(1, 2, figsize=(8, 4.5), layout="constrained")
for ax, function in zip(axes, [ms.condense, ms.boundary_subset], strict=True):
    kept = function(X, y).indices
    ms.plot.subset(X, y, kept, ax=ax).get_legend().remove()
    ax.set(title=f"{function.__name__}: {len(kept)} rows", xticks=[], yticks=[])
    changed = KNeighborsClassifier(1).fit(X[kept], y[kept]).predict(queries) != answers
    print(f"{function.__name__} changes {changed.sum()} of {len(queries)} answers")
plt.show()
