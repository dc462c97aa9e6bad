"""Another fuzzy choice from the stored fronts."""

import math
from collections.abc import Sequence

from tnep_engine.archive.merge import archive_of
from tnep_engine.archive.model import Archive
from tnep_engine.errors import Place, refusal
from tnep_engine.scenario.model import Case
from tnep_engine.study.verify import reassess


def chosen_again(archive: Archive, weights: Sequence[float], names: Sequence[str]) -> Archive:
    """Without `names`, in every case whose front has as many objectives as there are weights."""
    place, cases, results = Place("--weights"), dict(archive.scenario.cases), archive.by_name
    if not any(weights) or not all(0 <= weight < math.inf for weight in weights):
        raise refusal(place, "weights must be 0 or more, and not all 0. Write them as 2,1,1.")
    fitting = [
        name for name in names or results if results[name].front and len(results[name].objectives) == len(weights)
    ]
    if not fitting or len(fitting) < len(set(names)):
        sizes = [f"{name} has {len(results[name].objectives)}" for name in names or results if results[name].front]
        way_out = (
            f"Give one for each objective: {', '.join(sizes)}."
            if sizes
            else "Only a study of several objectives has one."
        )
        raise refusal(place, f"there is no front with {len(weights)} objectives to choose from. {way_out}")

    def weighted(case: Case) -> dict[str, object]:
        return {"algorithm": case.algorithm.model_copy(update={"weights": tuple(map(float, weights))})}

    for name in fitting:
        cases[name] = cases[name].changed(weighted)
        results[name] = reassess(results[name], cases[name], trust_front=True)
    return archive_of(archive.scenario.heading, cases, results)
