"""A minimum with a certificate.

A search lowers the size while a proof raises the lower bound, until the two meet. With
`certificate`, the proof is written to a folder. `check_encoding` then confirms that the files are
about these rows, and `veripb model.opb proof.pbp` verifies the bound.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.datasets import make_moons

import minsubset as ms

X, y = make_moons(3000, noise=0.3, random_state=0)
with tempfile.TemporaryDirectory() as folder:
    subset = ms.minimum_consistent_subset(X, y, certificate=folder)
    ms.check_encoding(X, y, folder)
    print(subset)
    for file in sorted(Path(folder).iterdir()):
        print(f"{file.name}: {file.stat().st_size:,} bytes")

ms.plot.history(subset)
plt.show()
