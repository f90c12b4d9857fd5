"""Draw the README's picture into the file given."""

import sys

import matplotlib.pyplot as plt
from sklearn.datasets import load_digits

import minsubset as ms

ax = plt.subplots(figsize=(7, 3.8), layout="constrained")[1]
ms.plot.accuracy(*load_digits(return_X_y=True), [10, 20, 40, 80, 160], cv=5, ax=ax)
ax.set(ylim=(0.75, 1), title="Handwritten digits: 1,437 training rows, five folds")
plt.savefig(sys.argv[1], dpi=100)
