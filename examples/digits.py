"""Shrink scikit-learn's digits in two ways: to prototypes, and to a consistent subset."""

import time

from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier

import minsubset as ms

X, y = load_digits(return_X_y=True)

X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.3, random_state=0, stratify=y)
model = ms.PrototypeClassifier(size=40).fit(X_train, y_train)
all_rows = KNeighborsClassifier(1).fit(X_train, y_train)

print("Accuracy on held-out rows")
print(f"  {len(model.X_kept_):4} prototypes: {model.score(X_test, y_test):.3f}")
print(f"  {len(X_train):4} rows:       {all_rows.score(X_test, y_test):.3f}")

start = time.perf_counter()
kept = ms.condense(X, y).indices
seconds = time.perf_counter() - start
score = KNeighborsClassifier(1).fit(X[kept], y[kept]).score(X, y)

print("A consistent subset")
print(f"  rows in:    {len(X)}")
print(f"  rows kept:  {len(kept)}")
print(f"  time:       {seconds:.2f} s")
print(f"  1-NN check: accuracy {score} on all rows")
