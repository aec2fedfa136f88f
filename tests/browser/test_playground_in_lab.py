import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from crm_core.notebook.locations import NOTEBOOKS

pytestmark = pytest.mark.browser
PATIENCE = 120  # seconds; a busy machine starts a server and a kernel slowly


@pytest.fixture
def lab(tmp_path):
    """The address of a copy of the notebook, in a JupyterLab that knows nothing of the user's."""
    root, runtime, log = tmp_path / "root", tmp_path / "runtime", tmp_path / "lab.log"
    root.mkdir()
    shutil.copy(NOTEBOOKS / "beyond" / "playground.ipynb", root)
    folders = "JUPYTER_CONFIG", "JUPYTER_DATA", "JUPYTERLAB_SETTINGS", "JUPYTERLAB_WORKSPACES"
    token = secrets.token_hex()
    env = os.environ | {f"{name}_DIR": str(tmp_path / name) for name in folders}
    env |= {"JUPYTER_RUNTIME_DIR": str(runtime), "IPYTHONDIR": str(tmp_path / "ipython")}
    settings = tmp_path / "JUPYTERLAB_SETTINGS" / "@jupyterlab"
    for plugin, values in {
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
        "notebook-extension/tracker": {"windowingMode": "none"},
    }.items():
        path = settings / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--ServerApp.root_dir={root}",
        "--LabApp.extension_manager=readonly",
    ]
    with log.open("w") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            env=env | {"JUPYTER_TOKEN": token},
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while "is running at" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        port = json.loads(next(runtime.glob("jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}/lab/tree/playground.ipynb?token={token}"
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def pixels(image):
    """What the browser has decoded, since an image's address changes even if its bytes do not."""
    return image.evaluate("""async image => {
        await image.decode();
        const canvas = document.createElement("canvas");
        [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
        canvas.getContext("2d").drawImage(image, 0, 0);
        return canvas.toDataURL();
    }""")


def test_the_playground_works_in_jupyterlab(lab, page, screenshots):
    patient = {"timeout": PATIENCE * 1000}
    page.set_default_timeout(PATIENCE * 1000)
    page.goto(lab)
    notebook = page.locator(".jp-Notebook")
    expect(notebook.locator("mjx-container[display='true']")).to_have_count(2, **patient)
    expect(notebook.locator("mjx-merror")).to_have_count(0)
    assert "$" not in "".join(notebook.locator(".jp-RenderedMarkdown").all_inner_texts())
    stored = notebook.locator(".jp-RenderedImage img").first
    expect(stored).to_have_js_property("naturalWidth", 900, **patient)
    stored.evaluate("image => image.scrollIntoView({block: 'center'})")
    page.screenshot(path=screenshots / "playground-stored.png")

    page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    image, caption = notebook.locator("img.widget-image"), notebook.locator(".widget-html-content")
    expect(image).to_have_js_property("naturalWidth", 900, **patient)
    expect(notebook.locator(".jp-InputPrompt", has_text="*")).to_have_count(0, **patient)
    expect(notebook.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
    seen = {pixels(image)}

    def redrawn(words, name=""):
        expect(caption).to_contain_text(words, **patient)
        now = pixels(image)
        assert now not in seen
        seen.add(now)
        if name:
            image.evaluate("image => image.scrollIntoView({block: 'center'})")
            page.screenshot(path=screenshots / f"playground-{name}.png")

    notebook.get_by_role("button", name="Next", exact=True).click()
    redrawn("Step 2 reflects twice")
    address = image.get_attribute("src")
    notebook.get_by_label("zoom to the step").check()
    expect(image).not_to_have_attribute("src", address, **patient)
    redrawn("Step 2 reflects twice", "zoomed")
    notebook.get_by_role("button", name="CRM-prod").click()
    redrawn("four dimensions", "crm-prod")
    before = caption.inner_text()
    notebook.locator(".widget-slider", has_text="start x").locator(".noUi-target").click()
    expect(caption).not_to_have_text(before, **patient)
    redrawn("four dimensions")
    notebook.get_by_role("button", name="CRM", exact=True).click()
    notebook.get_by_label("sets").select_option("CRM is undefined")
    redrawn("CRM is undefined at step 1", "undefined")
