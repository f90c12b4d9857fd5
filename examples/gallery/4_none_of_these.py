"""The answer "none of these".

A nearest-neighbour rule gives every query a class, however far away it lies. With `outlier_label`,
the classifier refuses queries that are unlike its training rows. They are the white area here.
`outlier_rate` is the share of new rows of the known classes that it refuses too.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import make_moons

import minsubset as ms

X, y = make_moons(2000, noise=0.1, random_state=0)
model = ms.PrototypeClassifier(size=8, outlier_label=-1, outlier_rate=0.02).fit(X, y)

X_new, _ = make_moons(5000, noise=0.1, random_state=1)
print(f"refused {np.mean(model.predict(X_new) == -1):.1%} of new rows of the known classes")

u, v = np.meshgrid(np.linspace(-2, 3, 400), np.linspace(-1.3, 1.8, 250))
answers = model.predict(np.column_stack([u.ravel(), v.ravel()])).reshape(u.shape)
_, ax = plt.subplots(figsize=(7, 4.3), layout="constrained")
ax.contourf(u, v, answers, [-1.5, -0.5, 0.5, 1.5], colors=["white", "#B3D5E8", "#F2CFB3"])
ax.scatter(*X.T, c=np.where(y, "#D55E00", "#0072B2"), s=2)
ax.set(aspect="equal", xticks=[], yticks=[])
plt.show()
