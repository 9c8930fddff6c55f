"""A student's copy of start_here, run and explored in JupyterLab."""

import json
import os

import nbformat
import pytest
from playwright.sync_api import expect

from gridclear.reports.panel import NO_SLIDER
from gridclear.reports.runner.lab import copy_workspace
from tests.reports.small import start, wait_for

PATIENCE = 300_000  # ms, only to end a hang
OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port=0",
    "--LabApp.expose_app_in_browser=True",
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false"},
    "notebook-extension/tracker": {"windowingMode": "none"},
}
PIXELS = "canvas => canvas.toDataURL()"
SEEN = """node => [
  parseFloat(getComputedStyle(node).fontSize), getComputedStyle(node, "::after").content
]"""
NOTEBOOK = "jupyterapp.shell.currentWidget.model.toString()"
KERNEL_READY = """() => {
  const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
  return kernel?.connectionStatus === "connected" && kernel.status === "idle";
}"""
# A last cell, which stays busy until the test has seen its progress.
PROGRESS = """import pathlib, time
with report.progress("Days") as tick:
    tick(1, 3)
    while not pathlib.Path("seen").exists():
        time.sleep(0.1)"""


@pytest.fixture
def address(browser, tmp_path):
    """`gridclear lab` on loopback, for a user who has a `python3` kernel that does not work."""
    copy_workspace(tmp_path / "class", student=True, only=["start_here"])
    path = tmp_path / "class/notebooks/start_here.ipynb"
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(PROGRESS))
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    nbformat.write(notebook, path)
    files = {f"settings/@jupyterlab/{name}.jupyterlab-settings": v for name, v in SETTINGS.items()}
    files["other/kernels/python3/kernel.json"] = {"argv": ["false"], "display_name": "Other"}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(json.dumps(content))
    environment = {
        "PATH": os.defpath,
        "HOME": tmp_path,
        "JUPYTER_PATH": tmp_path / "other",
        "JUPYTER_RUNTIME_DIR": tmp_path / "runtime",
        "JUPYTERLAB_SETTINGS_DIR": tmp_path / "settings",
    }
    handout = ["--student", "--only", "start_here"]
    server = start("lab", tmp_path / "class", *handout, *OPTIONS, env=environment)
    try:
        assert any("is running at" in line for line in server.stdout)
        runtime = "runtime/jpserver-*.json"  # which is empty for a moment
        found = wait_for(lambda: "".join(path.read_text() for path in tmp_path.glob(runtime)))
        yield "{url}lab/tree/notebooks/start_here.ipynb?token={token}".format(**json.loads(found))
    finally:
        server.terminate()
        print(server.communicate(timeout=120)[0])


@pytest.fixture
def page(browser, address, tmp_path):
    with browser.new_page(viewport={"width": 1200, "height": 900}) as page:
        page.set_default_timeout(PATIENCE)
        page.goto(address)
        yield page
        page.screenshot(path=tmp_path / "last.png")


def test_moving_a_slider_redraws_the_chart_which_a_reopened_lesson_still_shows(page, tmp_path):
    page.wait_for_function(KERNEL_READY)
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()

    progress = page.locator(".jp-OutputArea").get_by_text("Days: 1 of 3, about")
    progress.or_(page.locator(".jp-RenderedText[data-mime-type$=stderr]")).first.wait_for()
    assert progress.count() == 1, page.locator(".jp-Notebook").inner_text()
    (tmp_path / "class/notebooks/seen").touch()
    progress.wait_for(state="detached")

    panel = page.locator(".jp-OutputArea", has=page.locator(".widget-slider")).first
    reading, canvas = panel.locator(".widget-readout"), panel.locator(".vega-embed canvas")
    load, pixels, saved = (
        reading.inner_text(),
        canvas.last.evaluate(PIXELS),
        page.evaluate(NOTEBOOK),
    )
    panel.locator(".noUi-handle").press("ArrowLeft")
    expect(reading).not_to_have_text(load, timeout=PATIENCE)
    title = f"A load of {reading.inner_text()} MW"
    assert title not in saved
    wait_for(lambda: title in page.evaluate(NOTEBOOK))
    wait_for(lambda: canvas.last.evaluate(PIXELS) != pixels)

    page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.reload()
    lost = page.locator(".jp-OutputArea-output", has_text="model not found")
    assert lost.evaluate(SEEN) == [0, f'"{NO_SLIDER}"']
    lost.scroll_into_view_if_needed()
    page.locator(".jp-OutputArea", has=lost).locator("canvas, img").first.wait_for()
    assert title in page.evaluate(NOTEBOOK)
