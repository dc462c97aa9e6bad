"""Searches and proofs over all kinds of equipment together, against brute force."""

import itertools

import numpy as np
import pytest

from tests.equipment import best_of_all, equipped_study, on_offer
from tests.hourly import hourly_case
from tests.search.test_hours import least_plan, value
from tests.studies import searched
from tnep_engine.search import run


def compare(seed, folder, monkeypatch, secure=None, stages=None):
    """Whether the optimum has something other than a line."""
    study, profiles = equipped_study(seed, secure=secure, offers=4 if stages or secure else 5)
    study["growth"] |= {"stages": stages, "load_rate": 0.2} if stages else {}
    best_m, counts = best_of_all(study, profiles)
    assert value(searched(hourly_case(study, profiles, folder))) == pytest.approx(best_m, rel=1e-6, abs=1e-4), seed
    with monkeypatch.context() as unaided:
        unaided.setattr(run, "search_ga", least_plan)
        unaided.setattr(run, "_has_stand_in", lambda problem: False)
        proof = searched(hourly_case(study, profiles, folder, algorithm="milp"))
        assert (value(proof), proof.bound) == pytest.approx((best_m, best_m), rel=1e-6, abs=1e-4), seed
    return best_m < np.inf and any(count for name, count in counts[-1].items() if name != "c100")


@pytest.mark.parametrize(
    ("secure", "stages", "seeds", "hard"),
    [
        (None, None, 9, 6),
        (None, [0, 2], 6, 4),
        pytest.param("same_dispatch", None, 3, 2, marks=pytest.mark.long),
        ("redispatch", None, 3, 1),
    ],
)
def test_ga_and_milp_find_what_brute_force_does(secure, stages, seeds, hard, tmp_path, monkeypatch):
    assert sum(compare(seed, tmp_path, monkeypatch, secure, stages) for seed in range(seeds)) >= hard


@pytest.mark.long
def test_offering_one_more_thing_never_makes_the_plan_worse(tmp_path):
    gains = 0
    for seed in (3, 6, 9, 15, 18):
        study, profiles = equipped_study(seed, offers=6)
        rows, values = on_offer(study), []
        most = [row["max_new"] for row in rows]
        for offered in range(len(rows) + 1):
            for number, row in enumerate(rows):
                row["max_new"] = most[number] if number < offered else 0
            values.append(value(searched(hourly_case(study, profiles, tmp_path))))
        assert all(later <= earlier + 1e-6 for earlier, later in itertools.pairwise(values))
        gains += sum(later < earlier - 1e-3 for earlier, later in itertools.pairwise(values))
    assert gains >= 6


def test_the_front_holds_the_best_plan_for_any_budget(tmp_path):
    study, profiles = equipped_study(1, offers=5)
    for row in on_offer(study):
        row.pop("life_years", None)
    front = searched(hourly_case(study, profiles, tmp_path, objectives=["investment", "production + curtailment"]))
    assert len(front.front) > 3
    assert front.front_objectives.sum(axis=1).min() == pytest.approx(best_of_all(study, profiles)[0], abs=1e-3)
