"""Noisy labels: edit, or learn prototypes.

A tenth of these labels are wrong. A consistent subset must keep each wrong row, and the rows around
it. `edit=5` first sets aside the rows that their five neighbours outvote. Learned prototypes aim
at accuracy on new rows, and so ignore the noise. A cross marks a row that is in `ignored`.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import make_moons

import minsubset as ms

X, y = make_moons(600, noise=0.16, random_state=0)
y ^= np.random.default_rng(0).random(len(y)) < 0.1
X_new, y_new = make_moons(5000, noise=0.16, random_state=1)

plain = ms.CondensedNeighborsClassifier().fit(X, y)
edited = ms.CondensedNeighborsClassifier(edit=5).fit(X, y)
learned = ms.PrototypeClassifier(size=8).fit(X, y)
fits = {
    "consistent": (plain, plain.subset_),
    "edit=5": (edited, edited.subset_),
    "learned": (learned, learned.prototypes_),
}

_, axes = plt.subplots(1, 3, figsize=(10, 2.8), layout="constrained")
for ax, (name, (model, kept)) in zip(axes, fits.items(), strict=True):
    ms.plot.subset(X, y, kept, ax=ax).get_legend().remove()
    ax.set(title=f"{name}: {len(kept)} points", xticks=[], yticks=[])
    print(f"{name}: accuracy {model.score(X_new, y_new):.3f} on new rows with true labels")
plt.show()
