"""Searches a year of profiles on few steps first. Only a plan that has been solved in every step is ever chosen.

1. The algorithm runs on a small sample. Where its plan fails in a step that was left out, that step joins the
   sample, and it runs again.
2. The best plans that it met are tried on a larger sample, and improved there.
3. The best of those are tried on all the steps, and their neighbours too, until none is better.
"""

from dataclasses import replace

import moocore
import numpy as np

from tnep_engine.flow.deadline import OutOfTimeError
from tnep_engine.grid.plan import Plan, Plans, keys_of
from tnep_engine.planning.hard_steps import failing_steps
from tnep_engine.planning.jobs import Job
from tnep_engine.planning.scoring import Scores
from tnep_engine.planning.searchable import Searchable
from tnep_engine.search.fuzzy import fuzzy_choice
from tnep_engine.search.genetic.trees import local_search_for
from tnep_engine.search.outcome import Heuristic, Logbook, Outcome, Step
from tnep_engine.search.population import Population
from tnep_engine.search.sampling import Sampler

# These settings are empirical, and were tuned on the benchmark `hours`.
_SMALL_US, _FEWEST_STEPS, _MOST_STEPS = 1500, 24, 96  # the first sample takes about this long for one plan
_LARGER = 10  # times as many steps in the second
_EFFORT_LARGER_US, _EFFORT_ALL_US = 15e6, 15e6
_FEWEST_TRIED, _MOST_TRIED = 6, 24  # plans that go on to more steps at a time
_IMPROVED = 3  # of those
_BREADTH = 4
_MORE_IF_ROUGH = 3
_ADDED_STEPS, _SHED_STEPS = 6, 4
_MOST_RUNS, _MOST_REPAIRS = 5, 60
_SHARE_OF_TIME = 0.6  # of what is left, for a run on the sample
_KEPT = 400


class _Shortlist:
    """The best feasible plans that a problem has priced."""

    def __init__(self, problem: Searchable) -> None:
        self.plans: dict[bytes, tuple[float, Plan]] = {}
        problem.observer = self.observe

    def observe(self, plans: Plans, scores: Scores) -> None:
        rows = np.flatnonzero(scores.violation == 0)
        for key, row in zip(keys_of(plans[rows]), rows, strict=True):
            self.plans[key] = scores.objectives[row, 0], plans[row].copy()
        if len(self.plans) > 4 * _KEPT:
            self.plans = dict(self.ranked()[:_KEPT])

    def ranked(self) -> list[tuple[bytes, tuple[float, Plan]]]:
        return sorted(self.plans.items(), key=lambda item: (item[1][0], item[0]))


class BySamples:
    def __init__(self, problem: Searchable, log: Logbook, seed: int, has_cap: bool) -> None:
        self.problem, self.log, self.has_cap = problem, log, has_cap
        self.samplers, self.rng = [Sampler(member.grid) for member in problem.members], np.random.default_rng(seed)
        self.steps = len(self.samplers[0].hours)
        self.count = int(np.clip(_SMALL_US * self.steps / problem.effort_us, _FEWEST_STEPS, _MOST_STEPS))
        self.hard: list[set[int]] = [set() for _ in self.samplers]  # by future, as the samples are
        self.offered: set[bytes] = set()
        self.on_sample = problem

    def search(self, heuristic: Heuristic, seeds: Plans | None = None) -> Outcome:
        """The result is no worse than the first of the seeds."""
        try:
            return replace(self._search(heuristic, seeds), sampled_steps=self._sampled_steps())
        except OutOfTimeError:
            if self.log.best is None:
                raise
            return replace(self.log.outcome("time_limit"), sampled_steps=self._sampled_steps())

    def _search(self, heuristic: Heuristic, given: Plans | None) -> Outcome:
        seeds = self._first_hard_steps(None if given is None else given[:1])
        seeds = seeds if given is None else np.concatenate([seeds, given[1:]])
        for _ in range(_MOST_RUNS):
            self.on_sample = self._sampled(self.count)
            shortlist, found = _Shortlist(self.on_sample), self._run(heuristic, seeds)
            chosen = found.plan[None] if found.front is None else found.front
            scores = self._offer(chosen)
            if not self._add_failures(chosen[scores.violation > 0]) or found.stopped == "time_limit":
                break
            seeds = chosen
        if found.front is not None:
            return self._front(found, Population(chosen, *scores))
        if scores.violation[0]:
            self._repair(chosen)
        is_cut_short = not self.problem.floor_is_exact and self._refine(shortlist)
        return self.log.outcome("effort" if is_cut_short and found.stopped == "no_gain" else found.stopped)

    @property
    def _best(self) -> Plan:
        assert self.log.best is not None
        return self.log.best.copy()

    def _sampled_steps(self) -> int | None:
        sample = self.on_sample.grid.sample
        return len(sample.steps) if sample and len(sample.steps) < self.steps else None

    def _sampled(self, count: int) -> Searchable:
        members = [
            member.on(member.grid.with_sample(sampler.with_extremes(count, hard)))
            for member, sampler, hard in zip(self.problem.members, self.samplers, self.hard, strict=True)
        ]
        return self.problem.with_members(members)

    def _first_hard_steps(self, plans: Plans | None) -> Plans:
        """Repairs a plan, by default the least. That shows most of the steps that matter before the search starts."""
        problem = self.problem
        plans = local_search_for(problem, self.rng, _BREADTH, problem.out_of_time).least(1) if plans is None else plans
        for future, member in enumerate(problem.members if problem.is_economic else ()):
            for year in problem.grid.stages:  # a few hours of shedding can be worth a line
                survey = member.operation.results(Job.SURVEY, problem.plans_in(plans, future), year)
                shed_mw = np.nan_to_num(survey["shed_by_step"][0])
                worst = np.argsort(-shed_mw, kind="stable")[: min(np.count_nonzero(shed_mw), _SHED_STEPS)]
                self.hard[future].update(worst.tolist())
        return self._repair(plans)

    def _repair(self, plans: Plans) -> Plans:
        for _ in range(_MOST_REPAIRS):
            if not (self._offer(plans).violation[0] and self._add_failures(plans)):
                break
            self.on_sample = self._sampled(self.count)
            local = local_search_for(self.on_sample, self.rng, _BREADTH, self.problem.out_of_time)
            repaired = local.repair(plans.copy())
            local.prune(repaired)
            plans = repaired.plans
            self.problem.evaluations += self.on_sample.evaluations
            if repaired.violation[0]:
                break
        return plans

    def _add_failures(self, plans: Plans) -> bool:
        """Whether any of them fails in a step that the sample lacks, or else in what links all steps: then it grows."""
        before = sum(map(len, self.hard))
        for future, (member, sampled) in enumerate(zip(self.problem.members, self.on_sample.members, strict=True)):
            known = set(sampled.grid.sample.steps) if sampled.grid.sample else set()
            for plan in self.problem.plans_in(plans[:_FEWEST_TRIED], future):
                for year in member.years:
                    if member.violation_mw(plan[None], year)[0]:
                        self.hard[future].update(set(failing_steps(member, plan, year, _ADDED_STEPS).tolist()) - known)
        is_rough = self.on_sample.grid.period(self.problem.grid.horizon).stands_for_cycle
        if len(plans) and is_rough and self.on_sample.holds(plans[0]):
            self.count *= _MORE_IF_ROUGH
            return True
        return sum(map(len, self.hard)) > before

    def _run(self, heuristic: Heuristic, seeds: Plans) -> Outcome:
        problem, on_sample, before = self.problem, self.on_sample, self.problem.evaluations
        seconds_left, is_front = problem.deadline.seconds_left, len(problem.objectives) > 1

        def watch(step: Step, plan: Plan) -> None:
            problem.evaluations = before + step.evaluations
            if not (is_front or step.violation) and keys_of(plan[None])[0] not in self.offered:
                self._offer(plan[None])
            self.log.tell()

        inner = Logbook(on_sample, watch)
        with problem.deadline.within(_SHARE_OF_TIME * seconds_left):
            found = heuristic(on_sample, inner, seeds)
        problem.evaluations = before + on_sample.evaluations
        return found

    def _offer(self, plans: Plans) -> Scores:
        """On all the steps. These solves are what makes a plan usable, so the clock does not stop them."""
        with self.problem.deadline.within(np.inf):
            scored = Population.scored(self.problem, plans)
        self.offered.update(keys_of(plans))
        best = scored.ranking()[0]
        self.log.offer(plans[best], scored.objectives[best, 0], scored.violation[best])
        return Scores(scored.objectives, scored.violation, scored.stage)

    def _refine(self, first: _Shortlist) -> bool:
        """Returns whether the cap on effort ended it."""
        problem = self.problem
        if self._sampled_steps() is None:
            self._offer(np.array([plan for _, (_, plan) in first.ranked()[:_FEWEST_TRIED]] or [self._best]))
            return False
        larger = self._sampled(_LARGER * self.count)
        shortlist, spent_before_us = _Shortlist(larger), problem.spent_us
        tried = int(np.clip(_EFFORT_ALL_US / 4 / problem.effort_us, _FEWEST_TRIED, _MOST_TRIED))

        def must_stop() -> bool:
            return problem.out_of_time() or (self.has_cap and larger.spent_us > _EFFORT_LARGER_US)

        local = local_search_for(larger, self.rng, _BREADTH, must_stop)
        starts = Population.scored(
            larger, np.array([self._best, *(plan for _, (_, plan) in first.ranked()[: 2 * tried])])
        )
        starts = starts.distinct()
        starts = starts[starts.ranking()[:_IMPROVED]]
        while True:
            local.polish(starts)
            new = [plan for key, (_, plan) in shortlist.ranked() if key not in self.offered][:tried]
            best = self._best
            problem.evaluations, larger.evaluations = problem.evaluations + larger.evaluations, 0
            problem.deadline.check()
            if new:
                self._offer(np.array(new))
            if np.array_equal(best, self._best):
                return must_stop()
            if self.has_cap and problem.spent_us - spent_before_us > _EFFORT_ALL_US:
                return True
            starts = Population.scored(larger, self._best[None])

    def _front(self, found: Outcome, front: Population) -> Outcome:
        """What is left of the sample's front, by its figures from all the steps."""
        front = front[front.violation == 0]
        if not len(front):
            return self.log.outcome(found.stopped)
        front.objectives = front.objectives.round(4) + 0.0
        front = front[np.unique(front.objectives, axis=0, return_index=True)[1]]
        front = front[moocore.is_nondominated(front.objectives)]
        plan = front.plans[fuzzy_choice(front.objectives, getattr(self.problem.grid.case.algorithm, "weights", None))]
        evaluations = self.problem.evaluations
        return replace(found, plan=plan, evaluations=evaluations, front=front.plans, front_objectives=front.objectives)
