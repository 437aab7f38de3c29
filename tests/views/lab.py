"""JupyterLab and Chromium, both private to a test and on loopback only."""

import ast
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import nbformat

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 300
"""Seconds before giving up. A busy machine may have to compile kernels first."""
_OFFLINE = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-quic", "--no-first-run", "--disable-gpu"),
]


def eventually(condition, what, pause=time.sleep):
    end = time.monotonic() + PATIENCE
    while not (outcome := condition()):
        assert time.monotonic() < end, f"Gave up waiting for {what}."
        pause(0.25)
    return outcome


def private_jupyter(home):
    """Environment variables that keep the user's own kernels and settings out, and ours out of their home."""
    names = ("JUPYTER_CONFIG", "JUPYTER_DATA", "JUPYTER_RUNTIME", "JUPYTERLAB_SETTINGS", "JUPYTERLAB_WORKSPACES")
    return {f"{name}_DIR": str(home / name) for name in names} | {"IPYTHONDIR": str(home / "ipython")}


@contextmanager
def jupyterlab(folder):
    """Serve a folder. Yields the address and the token."""
    environment, token = os.environ | private_jupyter(folder / "home"), secrets.token_hex()
    settings = folder / "home/JUPYTERLAB_SETTINGS/@jupyterlab/apputils-extension/notification.jupyterlab-settings"
    settings.parent.mkdir(parents=True)
    settings.write_text(json.dumps({"fetchNews": "false", "checkForUpdates": False}))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}", f"--IdentityProvider.token={token}"),
        *("--expose-app-in-browser", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--ServerApp.jpserver_extensions=jupyter_lsp=False",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with (folder / "jupyter.log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)

    def address():
        assert server.poll() is None, (folder / "jupyter.log").read_text()
        for record in folder.glob("home/JUPYTER_RUNTIME/jpserver-*.json"):
            with suppress(ValueError, OSError):  # The record is half written, or the port is not open yet.
                port = json.loads(record.read_text())["port"]
                socket.create_connection(("127.0.0.1", port)).close()
                return f"http://127.0.0.1:{port}"

    try:
        yield eventually(address, "JupyterLab to start"), token
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(60)
        server.kill()


@contextmanager
def browser_page():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_OFFLINE, timeout=PATIENCE * 1000)
        page = browser.new_page(viewport={"width": 1280, "height": 1200})
        page.set_default_timeout(PATIENCE * 1000)
        yield page
        browser.close()


def write_notebook(path, *cells):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(notebook, path)


def run_notebook(page, address, token, name):
    page.goto(f"{address}/lab/tree/{name}?token={token}")
    page.wait_for_function(
        """() => {
            const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
            return kernel?.connectionStatus === "connected" && kernel.status === "idle";
        }"""
    )
    page.evaluate("async () => { await jupyterapp.restored; jupyterapp.shell.collapseLeft() }")
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")


def run_cell(page, source):
    """In place of the first cell's code."""
    page.mouse.move(0, 0)
    page.evaluate(
        """async (source) => {
            const notebook = jupyterapp.shell.currentWidget.content;
            notebook.activeCellIndex = 0;
            notebook.activeCell.model.sharedModel.setSource(source);
            await jupyterapp.commands.execute("notebook:run-cell");
        }""",
        source,
    )
    printed = page.locator(".jp-OutputArea").first.inner_text()
    assert "Traceback" not in printed, printed


def in_kernel(page, code, expression="None"):
    """Run code beside the notebook's own, and return the value of an expression that JSON can hold."""
    reply = page.evaluate(
        """async ([code, value]) => {
            const kernel = jupyterapp.shell.currentWidget.sessionContext.session.kernel;
            return (await kernel.requestExecute({ code, user_expressions: { value } }).done).content;
        }""",
        [code, f"__import__('json').dumps({expression})"],
    )
    assert reply["status"] == "ok", reply
    value = reply["user_expressions"]["value"]
    assert value["status"] == "ok", value
    return json.loads(ast.literal_eval(value["data"]["text/plain"]))
