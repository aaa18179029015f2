"""A real server, and real Chromium to drive it."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import psutil
from playwright.sync_api import expect, sync_playwright

from tests.helpers import free_port, listening, wait_for

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
_FLAGS += ["--disable-component-update", "--disable-sync"]


_PATIENCE_MS = 120_000
expect.set_options(timeout=_PATIENCE_MS)


def streamlit(port, script="app.py"):
    """The address comes from the project's own settings, as it does for a user."""
    return [sys.executable, "-m", "streamlit", "run", script, "--server.port", port, "--server.headless", "true"]


@contextmanager
def server(command, folder):
    """`command` takes a port. Yields the address and the process."""
    port = free_port()
    env = os.environ | {"STREAMLIT_SERVER_PORT": str(port), "STREAMLIT_SERVER_HEADLESS": "true"}
    process = psutil.Popen(command(str(port)), cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    try:
        wait_for(lambda: listening(port) or process.poll() is not None)
        yield f"http://127.0.0.1:{port}", process
    finally:
        for one in (*process.children(recursive=True), process):
            one.kill()
        process.wait()


@contextmanager
def browser_page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        page = browser.new_page(viewport={"width": 1100, "height": 900}, reduced_motion="reduce")
        page.set_default_timeout(_PATIENCE_MS)
        yield page
        browser.close()


class Tab:
    """The dashboard's open page."""

    def __init__(self, page):
        self.page, self.name = page, "Links"

    def idle(self):
        expect(self.page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")

    def shows(self, text):
        """Word joiners keep users' text from being read as Markdown."""
        pattern = re.compile("\u2060*".join(map(re.escape, text)))
        expect(self.page.get_by_text(pattern).locator("visible=true").first).to_be_visible()

    def go(self, name):
        self.name = name
        self.page.get_by_role("tab", name=name).click()

    def view(self, name, which=0):
        """Streamlit's versions give the buttons different roles."""
        older = self.page.get_by_role("radiogroup").get_by_role("button", name=name, exact=True)
        self.page.get_by_role("radio", name=name, exact=True).or_(older).nth(which).click()

    def upload(self, slot, *paths):
        box = self.page.locator(f"[class*='st-key-{self.name}-{slot}-'] input[type=file]")
        expect(box).to_have_count(1)
        self.idle()
        box.set_input_files(paths)

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def fill(self, label, text):
        box = self.page.get_by_role("textbox", name=label, exact=True)
        box.fill(text)
        box.press("Enter")

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=name).last.click()
        return download.value

    def type_in_first_target(self, text):
        """The editor is a canvas. Its first row is selected by the mouse, and the second column by the keyboard."""
        page, editor = self.page, self.page.get_by_test_id("stExpander").get_by_test_id("stDataFrame").locator("canvas")

        def attempt():
            self.idle()
            editor.first.scroll_into_view_if_needed()
            page.wait_for_timeout(600)  # while the expander opens
            box = editor.first.bounding_box()
            page.mouse.click(box["x"] + 120, box["y"] + 52)
            for key in ("ArrowRight", "Enter"):
                page.wait_for_timeout(300)
                page.keyboard.press(key)
            page.locator("#portal textarea").fill(text, timeout=5000)

        try:
            attempt()
        except Exception:  # the grid was redrawn under the click
            page.keyboard.press("Escape")
            attempt()
