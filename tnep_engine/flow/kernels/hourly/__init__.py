"""The least-cost dispatch of one step after another, by a dual simplex method.

    minimise  Σ cost(x)   for least ≤ x ≤ most, with each cost convex and piecewise linear
    so that   every island balances, and every flow is within its limits

Offers do not change from step to step, so the last step's basis is still dual feasible, and a few pivots mend it.
A limit gets a row only once a flow violates it, and loses it when it no longer binds. So the basis has a handful of
rows, and its inverse is kept as it is.

`program.py` has the tables, `basis.py` the pivots, `limits.py` and `security.py` find the violated limits, and
`dispatch.py` runs through the networks and the steps. `outside.py` serves a solver that takes several steps at once.
"""
