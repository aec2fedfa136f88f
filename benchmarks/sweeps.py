"""`crm-core sweep` against a shell loop over papermill."""

import os
import subprocess
import sys
import tempfile
import time

from crm_core.notebook.locations import find_notebook

RUNS = 8


def sweep() -> None:
    loop = (
        f'for seed in $(seq {RUNS}); do "$0" -m papermill "$1" "$seed.ipynb" '
        '-p seed "$seed" -p instances 10 || exit 1; done'
    )
    ours = [sys.executable, "-m", "crm_core", "sweep", "second_order_cone", "--out", "out"]
    ours += ["--vary", f"seed=1..{RUNS}", "--set", "instances=10", "--jobs"]
    commands = {
        "Shell loop over papermill": [
            "sh",
            "-c",
            loop,
            sys.executable,
            str(find_notebook("second_order_cone")),
        ],
        "Sweep, one job": [*ours, "1"],
        "Sweep, two jobs": [*ours, "2"],
    }
    print(f"\n| {RUNS} runs | Seconds | Speed against the row above |\n|---|--:|--:|")
    before, env = 0.0, os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    for name, command in commands.items():
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
            seconds = time.perf_counter() - began
        print(f"| {name} | {seconds:.1f} | {f'{before / seconds:.2f}' if before else ''} |")
        before = seconds
