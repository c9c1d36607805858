"""The checks of checks.py on a few systems. scripts/standing_tests.py runs them on thousands."""

import pytest

from tests.standing.checks import CHECKS

SEEDS = [*range(8), 39, 51, 71, 113, 208, 293, 431, 626, 687, 1151, 1462, 1719, 1855, 1977]
"""The first few, and those on which a long run has found a fault."""


@pytest.mark.parametrize("name", CHECKS)
def test_random_systems(name):
    compared = [CHECKS[name](seed) for seed in SEEDS]
    assert any(compared)
