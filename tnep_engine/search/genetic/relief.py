"""Which additions are worth trying: a first-order estimate of what each would relieve, per cost."""

import numpy as np

from tnep_engine.flow.evaluator import Additions
from tnep_engine.flow.kernels import kernel, unsigned
from tnep_engine.flow.results import Guide
from tnep_engine.grid.arrays import Flags, Floats, Ints, Records
from tnep_engine.grid.plan import Plans
from tnep_engine.planning.searchable import Searchable
from tnep_engine.search.genetic.moves import Moves, Neighbours, Reinforcements

_BLUR = 1.5  # estimates are multiplied by up to e to this power, so that plans try different things
_VIEWS = 8  # how much cost counts differs from plan to plan, from not at all to in full
_DRAWS = 4096  # the blur is drawn once, and each plan reads it from a random place
_BLUR_OF_PRICES, _VIEWS_OF_PRICES = 1 / 3, 4  # prices are the better guide, and cost always counts against them
_LEAST_SCORE = 1e-4  # of the largest
_NEARLY_PAYS = 0.5
_BUSES_AT_ONCE = 500_000


class Relief:
    def __init__(self, problem: Searchable, moves: Moves, rng: np.random.Generator) -> None:
        self.problem, self.moves, self.rng = problem, moves, rng
        options, grid = moves.options, problem.grid
        load_mw = np.abs(grid.period(grid.horizon)[0].load_mw).sum() + 1
        rating_mw = np.minimum(options.rating_mw * grid.case.constraints.max_loading, load_mw)
        self.options = options._replace(rating_mw=rating_mw)
        cost_m = options.cost_m + 1e-3 * (options.cost_m.mean() if options.cost_m.any() else 1)
        self.per_cost = cost_m ** -np.linspace(0, 1, _VIEWS)[:, None]
        self.blur = np.exp(_BLUR * rng.random(len(cost_m) + _DRAWS))
        self._projects = grid.candidates.projects()
        kinds = np.array([item.kind for item in grid.candidates.items], str)
        self._kind = np.unique(kinds, return_inverse=True)[1][options.legs[:, 0]]
        # A circuit on a shared tower, or one only brought forward, may cost far less than the option's price.
        self.priced_alone = len(grid.stages) == 1 and not grid.case.costs.lines and not self._projects

    def additions(
        self, plans: Plans, stage: Ints, count: int, allowance_m: Floats | None = None, barred: Flags | None = None
    ) -> Neighbours:
        """Up to `count` promising additions to each plan, none dearer than its allowance or on a barred candidate."""
        grid, moves = self.problem.grid, self.moves
        chosen, step = np.full((len(plans), count), -1), _BUSES_AT_ONCE // grid.bus_count + 1
        allowance_m = np.full(len(plans), np.inf) if allowance_m is None else allowance_m
        for index, year in enumerate(grid.stages):
            in_stage = np.flatnonzero((stage == index) & (allowance_m >= 0))
            for start in range(0, len(in_stage), step):
                rows = in_stage[start : start + step]
                part = plans[rows]
                room = (part[:, 1 + index] < moves.most) & (moves.rules.first_stage <= index)
                room = room if barred is None else room & ~barred[rows]
                full_price = self.priced_alone | (part[:, -1] == 0)
                funds = allowance_m[rows] / grid.discount((year,))[0]
                draws = self.rng.integers(_DRAWS, size=(len(rows), 2))
                by_price = self._hold(part, index)
                if (subset := np.flatnonzero(by_price)).size:
                    fits = self._fitting(room[subset], full_price[subset], funds[subset])
                    chosen[rows[subset]] = self._by_worth(part[subset], year, fits, draws[subset], count)
                if (subset := np.flatnonzero(~by_price)).size:
                    guide, best = self.problem.guide(part[subset], index), chosen[rows[subset]]
                    limits = room[subset], full_price[subset], funds[subset]
                    _shortlist(
                        guide, self.options, *limits, self.per_cost, self.blur, draws[subset], best, np.empty(count)
                    )
                    chosen[rows[subset]] = best
        parent, place = np.nonzero(chosen >= 0)
        return moves.added(plans, parent, chosen[parent, place], stage[parent])

    def _hold(self, plans: Plans, stage: int) -> Flags:
        """Those that prices should steer: they meet the limits in this stage, so only savings are left to seek."""
        problem = self.problem
        if not problem.is_economic:
            return np.zeros(len(plans), bool)
        years = [year for year in problem.years if problem.grid.stage_in(year) == stage]
        return np.sum([problem.violation_mw(plans, year) for year in years], axis=0) == 0

    def _fitting(self, room: Flags, full_price: Flags, funds_m: Floats) -> Flags:
        """By plan and option."""
        legs = self.options.legs
        price_m = np.where(full_price[:, legs[:, 0]], self.options.cost_m, 0)
        return (room[:, legs] | (legs < 0)).all(axis=2) & (price_m <= funds_m[:, None])

    def _by_worth(self, plans: Plans, year: int, fits: Flags, draws: Ints, count: int) -> Ints:
        """The options whose first-order saving is largest for their cost. One that saves nothing is not tried."""
        options, chosen = self.options, np.full((len(plans), count), -1)
        if not len(options.legs):
            return chosen
        additions = Additions(options.from_bus, options.to_bus, options.susceptance_mw, options.rating_mw)
        worth = self._by_option(self.problem.worth(plans, year, additions))
        worth[worth < self._least_worth(year)] = 0
        for picks, saving, allowed, (view, place) in zip(chosen, worth, fits, draws, strict=True):
            blur = self.blur[place : place + len(saving)] ** _BLUR_OF_PRICES
            score = np.where(allowed, saving * self.per_cost[-1 - view % _VIEWS_OF_PRICES] * blur, 0)
            best = np.argsort(-score, kind="stable")
            best = self._each_kind_first(best[score[best] > _LEAST_SCORE * np.abs(score).max()], count)
            picks[: len(best)] = best
        return chosen

    def _by_option(self, savings: Records) -> Floats:
        """Each part of a project has the worth of the whole."""
        worth, candidate = savings["worth"].copy(), self.options.legs[:, 0]
        place = candidate - self.problem.grid.candidates.circuit_count
        worth[:, place >= 0] = savings["equipment_worth"][:, place[place >= 0]]
        worth += savings["interface_worth"] @ self.problem.grid.interfaces.raise_mw[:, candidate]
        for parts in self._projects:
            project_options = np.flatnonzero(np.isin(candidate, parts))
            first_options = project_options[np.unique(candidate[project_options], return_index=True)[1]]
            worth[:, project_options] = worth[:, first_options].sum(axis=1, keepdims=True)
        return worth

    def _least_worth(self, year: int) -> Floats:
        """By option. A plan with storage is dear to solve, so a store is tried only where it comes near to paying."""
        grid, candidate = self.problem.grid, self.options.legs[:, 0]
        table, later = grid.candidates, slice(grid.stage_in(year), None)
        is_store = np.isin(candidate, table.of_kind.get("storage", ())) & (table.project[candidate] < 0)
        cost_m = (table.cost_m[table.first_design, 1] * grid.candidate_weights[later].sum(axis=0))[candidate]
        yearly = 1e6 * cost_m / grid.operation_weights[later].sum() if "investment" in grid.case.named_terms else 0
        return np.where(is_store, _NEARLY_PAYS * yearly, -np.inf)

    def _each_kind_first(self, ranked: Ints, count: int) -> Ints:
        """Prices overstate some kinds more than others. So up to half of those that are tried are a kind's best."""
        leaders = np.sort(np.unique(self._kind[ranked], return_index=True)[1])[: (count + 1) // 2]
        return np.concatenate([ranked[leaders], np.delete(ranked, leaders)])[:count]


@kernel
def _shortlist(
    guide: Guide,
    options: Reinforcements,
    room: Flags,
    full_price: Flags,
    funds_m: Floats,
    per_cost: Floats,
    blur: Floats,
    draws: Ints,
    best: Ints,
    scores: Floats,
) -> None:
    """Relief is the flow that the new circuit would carry × the fall in shadow price along it.

    Other equipment is taken to move or give its whole reach, the way that helps.
    """
    for plan in range(len(best)):
        angle, shadow_price, island = guide.angle_rad[plan], guide.shadow_price[plan], guide.island[plan]
        weight, noise, chosen = per_cost[draws[plan, 0] % len(per_cost)], blur[draws[plan, 1] :], best[plan]
        for place in range(len(scores)):
            scores[place] = -1.0
        for option in range(len(weight)):
            start, end, rating = (
                unsigned(options.from_bus[option]),
                unsigned(options.to_bus[option]),
                options.rating_mw[option],
            )
            fall = shadow_price[start] - shadow_price[end]
            flow = min(max((angle[start] - angle[end]) * options.susceptance_mw[option], -rating), rating)
            is_drawn = island[start] == island[end] and options.susceptance_mw[option] != 0.0
            relief = flow * fall if is_drawn else rating * abs(fall if start != end else shadow_price[start])
            score = (relief if relief > 1e-9 else 1e-9) * weight[option] * noise[option]
            if score > scores[-1]:
                legs = options.legs[option]
                fits = options.cost_m[option] * full_price[plan, legs[0]] <= funds_m[plan]
                for leg in legs:
                    fits &= leg < 0 or room[plan, leg]
                place = len(scores) - 1
                while fits and place > 0 and scores[place - 1] < score:
                    scores[place], chosen[place], place = scores[place - 1], chosen[place - 1], place - 1
                if fits:
                    scores[place], chosen[place] = score, option
