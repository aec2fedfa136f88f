"""Time and memory as the problem grows."""

import time
import timeit
import tracemalloc
from functools import partial

import crm_core as crm
from benchmarks.problems import TOL, sparse_polyhedron
from crm_core.arrays import Matrix, Points


def _both_products(A: Matrix, x: Points) -> Points:
    return (A @ x) @ A


def scale() -> None:
    print(
        "\n| Problem | Total (s) | Passes | A pass (ns an entry) | Bare Ax and Aᵀy (ns an entry) "
        "| Matrix (MB) | Peak ÷ matrix |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for m in 20_000, 200_000, 2_000_000:
        name, A, b, x0 = problem = sparse_polyhedron(m, m // 4)
        began = time.perf_counter()
        result = crm.solve([crm.HalfSpaces(A, b)], x0)
        seconds = time.perf_counter() - began
        if problem.error(result.x) > TOL:
            raise RuntimeError(f"{name} was not solved: {result.message}")
        tracemalloc.start()
        crm.solve([crm.HalfSpaces(A, b)], x0)
        extra = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        size = A.data.nbytes + A.indices.nbytes + A.indptr.nbytes
        passes = result.projections / m
        bare = min(timeit.repeat(partial(_both_products, A, x0), number=1, repeat=3))
        each = f"{1e9 * seconds / passes / A.nnz:.1f} | {1e9 * bare / A.nnz:.1f}"
        peak = (size + b.nbytes + extra) / size
        print(f"| {name} | {seconds:.2f} | {passes:.0f} | {each} | {size / 1e6:.0f} | {peak:.2f} |")
    try:
        crm.solve([crm.HalfSpaces(A, b)], x0, "drm-prod")
    except MemoryError as refusal:
        print(f"\n{refusal}")
