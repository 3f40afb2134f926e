"""A real JupyterLab in headless Chromium, for the explorer's test and its benchmark."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import nbformat
import psutil
from playwright import sync_api as playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

PATIENCE = 240  # Seconds. Every wait ends as soon as its condition holds.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
CONFIG = {
    "ServerApp": {"ip": "127.0.0.1", "port": 0, "open_browser": False, "allow_root": True},
    "LabApp": {
        "news_url": None,
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "extension_manager": "readonly",
        "expose_app_in_browser": True,
    },
}
NO_NEWS = {"fetchNews": "false", "checkForUpdates": False}
KERNEL_IS_IDLE = """() => {
    const session = window.jupyterapp?.shell.currentWidget?.sessionContext;
    return session?.isReady && session.session?.kernel?.status === "idle";
}"""


@contextmanager
def jupyter_lab(home):
    """A server on loopback with folders of its own. Yields its address, with the token."""
    environment = os.environ | {"JUPYTER_TOKEN": secrets.token_hex(16)}
    for name in (
        *("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"),
        *("JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR", "IPYTHONDIR"),
    ):
        (home / name).mkdir()
        environment[name] = str(home / name)
    environment["PATH"] = os.pathsep.join([os.path.split(sys.executable)[0], os.environ["PATH"]])
    settings = home / "JUPYTERLAB_SETTINGS_DIR" / "@jupyterlab" / "apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text(json.dumps(NO_NEWS))
    (home / "config.json").write_text(json.dumps(CONFIG))
    command = [sys.executable, "-m", "jupyterlab", f"--config={home / 'config.json'}"]
    with (home / "log").open("w") as log:
        server = psutil.Popen(
            command, cwd=home / "work", env=environment, stdout=log, stderr=subprocess.STDOUT
        )
    try:
        about, deadline = None, time.monotonic() + PATIENCE
        while about is None:
            assert server.poll() is None, (home / "log").read_text()
            assert time.monotonic() < deadline, (home / "log").read_text()
            time.sleep(0.1)
            for path in (home / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json"):
                with suppress(ValueError):
                    about = json.loads(path.read_text())
        yield f"http://127.0.0.1:{about['port']}/lab/tree/explore.ipynb?token={about['token']}"
    finally:
        with suppress(psutil.NoSuchProcess):
            family = [server, *server.children(recursive=True)]
            server.terminate()
            for process in psutil.wait_procs(family, timeout=10)[1]:
                process.kill()


@contextmanager
def notebook_page(home, code, **page_options):
    """A page on which a notebook of one cell has been run."""
    (home / "work").mkdir()
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=kernel)
    nbformat.write(notebook, home / "work" / "explore.ipynb")
    with jupyter_lab(home) as address, playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        page = browser.new_page(**{"viewport": {"width": 1280, "height": 720}} | page_options)
        page.set_default_timeout(PATIENCE * 1000)
        page.goto(address)
        page.wait_for_function(KERNEL_IS_IDLE)
        page.evaluate("() => { window.jupyterapp.commands.execute('notebook:run-all-cells') }")
        page.locator(".ameskit-readout, .jp-RenderedText:has-text('Traceback')").first.wait_for()
        yield page
        browser.close()


def slider(panel, label):
    """The handle of a slider."""
    return panel.locator(".widget-slider", has_text=label).locator(".noUi-handle")
