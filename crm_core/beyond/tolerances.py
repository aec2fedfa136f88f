"""The five factors that modify the caller's `tol`. Whatever they are, x is judged by `tol` itself.

With a margin, shrink the sets by margin + MARGIN_SPARE·tol and solve to MARGIN_ACCURACY·tol, so
that the whole margin holds, rounding included.

A CVXPY model is solved in scaled variables, and judged by CVXPY's own violations. So the methods
aim at strictness·tol, where `Problem.strictness` is an estimate of the ratio between the two
measures. It is at least LEAST_STRICTNESS.

Where a method needs a polyhedron with an interior, it widens the inequalities by WIDENING·tol.
HiGHS gets that much as its feasibility tolerance.

A proof whose radius is modest must also show that the sets miss each other by LEAST_MISS·tol.
Otherwise a point within `tol` of them all may yet be found.
"""

MARGIN_SPARE = 0.5
MARGIN_ACCURACY = 0.4
LEAST_STRICTNESS = 1e-5
WIDENING = 0.1
LEAST_MISS = 0.25
