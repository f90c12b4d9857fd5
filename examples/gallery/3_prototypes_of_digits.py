"""Prototype selection and generation.

`select_prototypes` keeps real rows, which can be shown as the reason for an answer.
`learn_prototypes` places its own points, and is usually more accurate at the same size.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

import minsubset as ms

X, y = load_digits(return_X_y=True)
X, X_new, y, y_new = train_test_split(X, y, stratify=y, random_state=0)
two_of_each = dict.fromkeys(range(10), 2)

figure = plt.figure(figsize=(8, 4), layout="constrained")
for panel, method in zip(figure.subfigures(2), ["select", "learn"], strict=True):
    model = ms.PrototypeClassifier(method=method, size=two_of_each).fit(X, y)
    panel.suptitle(f'method="{method}": accuracy {model.score(X_new, y_new):.3f} on new rows')
    images = model.X_kept_[model.y_kept_.argsort()].reshape(-1, 8, 8)
    for ax, image in zip(panel.subplots(2, 10).T.flat, images, strict=True):
        ax.imshow(image, cmap="gray_r", vmin=0, vmax=16)
        ax.set_axis_off()
plt.show()
