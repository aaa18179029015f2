"""Starts Streamlit on the loopback interface, with no usage statistics."""

import threading
from importlib import import_module
from pathlib import Path

MOST_UPLOAD_MB = 100
SETTINGS = {
    "server.address": "127.0.0.1",
    "server.showEmailPrompt": False,
    "server.maxUploadSize": MOST_UPLOAD_MB,
    "server.fileWatcherType": "none",
    "browser.gatherUsageStats": False,
    "browser.serverAddress": "127.0.0.1",
    "runner.fastReruns": False,  # else runs overlap, and a slow reading of an upload overwrites a later one
    "runner.postScriptGC": False,  # a full collection at every tick of the progress bar would starve the run
    "client.toolbarMode": "viewer",
    "theme.light.primaryColor": "#2b7fd4",
    "theme.dark.primaryColor": "#2b7fd4",
}


def launch(port: int | None, browser: bool) -> None:
    from streamlit.web import cli

    # The libraries load while the server and the browser start, and not after.
    threading.Thread(target=import_module, args=["netalloc.dashboard.views.links"], daemon=True).start()
    settings = SETTINGS | ({"server.port": port} if port else {}) | ({} if browser else {"server.headless": True})
    flags = [f"--{name}={value}" for name, value in settings.items()]
    cli.main(["run", str(Path(__file__).with_name("script.py")), *flags], prog_name="streamlit")
