"""Prototypes come near 1-NN on the random problems of `stress_prototypes`."""

import pytest
import stress_prototypes


# The seeds from 21 on draw lost clusters and miscalibrated models that are hard to find.
@pytest.mark.parametrize(
    "seed", [*range(8), 21, 105, 135, 248, 640, 702, 5107, 10_024, 10_193, 10_514, 20_176, 20_428]
)
def test_stress(seed):
    stress_prototypes.check(seed, most_rows=2000 if seed < 8 else 40_000)
