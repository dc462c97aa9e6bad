"""Plans with storage, yearly limits and interfaces, against the plain LP of every plan."""

import itertools

import pytest

from tests.hourly import hourly_case
from tests.linked import linked_study, plain_lp
from tests.studies import best_value


def best_of_all(study, profiles):
    """Its objective, and how many candidates it builds."""
    candidates = study["network"]["candidates"]
    plans = (plan for count in range(len(candidates) + 1) for plan in itertools.combinations(candidates, count))
    return min(
        (
            plain_lp(study, profiles, [row["id"] for row in plan]).cost / 1e6 + sum(row["cost_m"] for row in plan),
            len(plan),
        )
        for plan in plans
    )


@pytest.mark.parametrize(
    ("steps", "seeds", "algorithms"),
    [
        (12, range(3), ("ga", "milp")),
        pytest.param(12, range(3, 15), ("ga", "milp"), marks=pytest.mark.long),
        pytest.param(400, range(2), ("ga",), marks=pytest.mark.long),
    ],
    ids=["short", "many short", "by samples"],
)
def test_the_plan_is_the_best_of_all(steps, seeds, algorithms, tmp_path):
    sizes = []
    for seed in seeds:
        study, profiles = linked_study(seed, steps, candidates=4, yearly=seed % 3 != 2)
        best_m, size = best_of_all(study, profiles)
        for name in algorithms:
            found_m = best_value(hourly_case(study, profiles, tmp_path, algorithm={"name": name}))
            assert found_m == pytest.approx(best_m, rel=1e-5), (seed, name)
        sizes.append(size)
    assert sum(0 < size < 4 for size in sizes) >= 0.6 * len(sizes)
