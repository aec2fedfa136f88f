import base64
import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from IPython.core.pylabtools import print_figure
from PIL import Image

import crm_core as crm
from crm_core.plots.inline import cropped_png
from crm_core.plots.plane import Plane
from crm_tools.runner.execute import execute, read_notebook


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(png))).convert("L"), dtype=float)


def plane():
    drawn = Plane((-2, 2), (-1, 1), "A disc")
    drawn.set(crm.Ball([0, 0], 1), "$K$")
    return drawn.figure


def chart():
    figure, ax = plt.subplots()
    ax.plot([1, 2], label="gap")
    figure.legend(loc="outside right upper")
    return figure


def long_title():
    figure, ax = plt.subplots(figsize=(2, 2))
    ax.set_title("A title that is far wider than its figure")
    return figure


@pytest.mark.parametrize(("make", "drawings"), [(plane, 1), (chart, 1), (long_title, 3)])
def test_a_figure_is_whole_and_is_drawn_again_only_if_it_spills(make, drawings):
    figure, events = make(), []
    figure.canvas.mpl_connect("draw_event", events.append)
    ours, theirs = pixels(cropped_png(figure)), pixels(print_figure(make(), base64=True))
    assert len(events) == drawings
    assert ours.shape == pytest.approx(theirs.shape, abs=1)
    assert (255 - ours).sum() == pytest.approx((255 - theirs).sum(), rel=0.01)


def test_an_empty_figure_shows_nothing():
    assert cropped_png(plt.figure()) is None


IMPORT = "from crm_core.plots.plane import Plane"
RETINA = "%matplotlib inline\n%config InlineBackend.figure_format = 'retina'"
SVG = "from matplotlib_inline import backend_inline\nbackend_inline.set_matplotlib_formats('svg')"


@pytest.fixture
def shown(write_notebook, tmp_path):
    def run(*cells):
        path = write_notebook("figure.ipynb", *cells, "plane = Plane((0, 1), (0, 1), width=3)")
        (output,) = execute(read_notebook(path), {}, tmp_path).notebook.cells[-1].outputs
        return output.data

    return run


def test_a_notebook_shows_the_cropped_drawing(shown):
    assert shown(IMPORT)["image/png"].strip() == cropped_png(Plane((0, 1), (0, 1), width=3).figure)


@pytest.mark.parametrize("cells", [(RETINA, IMPORT), (IMPORT, RETINA)])
def test_a_readers_own_resolution_stands(shown, cells):
    assert pixels(shown(*cells)["image/png"]).shape[1] > 500


def test_a_readers_own_format_stands(shown):
    assert set(shown("%matplotlib inline", SVG, IMPORT)) == {"text/plain", "image/svg+xml"}
