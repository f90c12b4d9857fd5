"""Draw a subset of three spiral arms into the file given."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import minsubset as ms

rng = np.random.default_rng(0)
y = rng.integers(3, size=1500)
radius = np.sqrt(rng.uniform(0.02, 1, len(y)))
angle = 3.5 * radius + 2 * np.pi * y / 3 + rng.normal(0, 0.26, len(y))
X = np.column_stack([1.6 * radius * np.cos(angle), radius * np.sin(angle)])
ax = ms.plot.subset(X, np.array(["ash", "birch", "cedar"])[y], ms.condense(X, y))
ax.set(xticks=[], yticks=[])
plt.savefig(sys.argv[1], dpi=100, bbox_inches="tight")
