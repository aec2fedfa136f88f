import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from crm_core.studies.contest import FAMILIES
from crm_core.studies.contest.plots import dots


@pytest.mark.parametrize("cost", [6, 0])
def test_the_cheapest_is_on_top_and_failures_are_counted(cost):
    runs = pd.DataFrame(
        {"family": "cones", "instance": instance, "method": method}
        | dict.fromkeys(
            ["needed", "projections", "seconds"], cost if method == "crm-memory" else np.nan
        )
        for instance in range(3)
        for method in FAMILIES["cones"].methods
    )
    figure = dots(runs, "cones")
    figure.savefig(io.BytesIO(), dpi=20)
    plt.close(figure)
    ax = figure.axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()[:2]] == [
        "CRM with memory",
        "MAP (3 unsolved)",
    ]
    assert [label.get_text() for label in ax.child_axes[0].get_yticklabels()[:2]] == [
        f"{cost}",
        "∞",
    ]
