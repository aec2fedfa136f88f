"""Ask HiGHS, through SciPy, for a point of a polyhedron or for Farkas's multipliers."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from crm_core.beyond.handover.answer import Answer, Failure, foreign_code, seconds_left, vector
from crm_core.beyond.handover.form import sides
from crm_core.beyond.handover.polyhedron import Polyhedron
from crm_core.beyond.tolerances import WIDENING
from crm_core.schemes import Task

ELASTIC_COST = 1e6  # HiGHS's tolerance for multipliers is absolute, so this gives them digits.


def ask_highs(task: Task) -> Iterator[Answer]:
    """Look for a point, and failing that for a proof."""
    polyhedron = Polyhedron(task.sets, task.x0.size)
    rows = LinearConstraint(*polyhedron.rows)
    bounds = Bounds(polyhedron.bounds.lower, polyhedron.bounds.upper)
    # A simplex method that needs more pivots is lost, and Clarabel should have its turn.
    options = _options(task) | {"simplex_iteration_limit": 2 * sum(rows.A.shape)}
    with foreign_code():  # Unlike `linprog`, this takes rows with two sides as they are.
        found = milp(np.zeros(task.x0.size), bounds=bounds, constraints=rows, options=options)
    if found.status == 1:
        raise Failure("it reached its limit of time or pivots")
    if found.x is None:
        yield _least_violation(polyhedron, task)
    else:
        yield Answer(vector(found.x, task.x0.size), {})


def _least_violation(polyhedron: Polyhedron, task: Task) -> Answer:
    """The *elastic* program: the least total violation of the rows, within the bounds.

    Its multipliers prove that the violation cannot be less.
    """
    n = task.x0.size
    equations, inequalities = sides(polyhedron.rows)
    selection = sparse.vstack([equations.G, inequalities.G], format="csr")
    h = np.append(equations.h, inequalities.h)
    k = equations.h.size
    identity = sparse.eye_array(h.size, format="csc")
    G = sparse.hstack([selection @ polyhedron.rows.A, -identity, identity[:, :k]], format="csr")
    costs = np.append(np.zeros(n), np.full(h.size + k, ELASTIC_COST))
    bounds = np.tile([0, np.inf], (costs.size, 1))
    bounds[:n] = np.c_[polyhedron.bounds.lower, polyhedron.bounds.upper]
    options = _options(task)
    with foreign_code():
        found = linprog(costs, G[k:], h[k:], G[:k], h[:k], bounds, options=options)
    if found.x is None:
        raise Failure(found.message.strip("()"))
    y = -vector(np.append(found.eqlin.marginals, found.ineqlin.marginals), h.size)
    return Answer(vector(found.x, costs.size)[:n], polyhedron.multipliers(y @ selection))


def _options(task: Task) -> dict[str, float]:
    tolerance = min(max(WIDENING * task.tol, 1e-10), 1e-7)  # HiGHS's least, and its default.
    return {"time_limit": seconds_left(task), "primal_feasibility_tolerance": tolerance}
