"""Run the named benchmarks, or all of them, and print Markdown tables."""

import sys
from importlib.metadata import version

from benchmarks import (
    classroom,
    control,
    correlation,
    files,
    peers,
    previous,
    scale,
    stalls,
    sweeps,
    verdicts,
    waits,
)

PARTS = {
    part.__name__: part
    for part in (
        peers.suppy,
        peers.highs,
        peers.ppxa,
        peers.cone,
        peers.netlib,
        peers.large,
        previous.previous,
        correlation.correlation,
        control.control,
        stalls.stalls,
        verdicts.verdicts,
        files.files,
        scale.scale,
        waits.waits,
        waits.table1,
        sweeps.sweep,
        sweeps.output,
        classroom.classroom,
    )
}

if unknown := [name for name in sys.argv[1:] if name not in PARTS]:
    sys.exit(f"unknown benchmark {unknown[0]}; choose from {', '.join(PARTS)}")
packages = "numpy scipy suppy highspy pyproximal scs clarabel cvxpy statsmodels"
print(", ".join(f"{name} {version(name)}" for name in packages.split()))
for name in sys.argv[1:] or [name for name in PARTS if name != "table1"]:  # It is a row of `waits`.
    PARTS[name]()
