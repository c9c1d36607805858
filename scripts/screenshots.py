"""Takes the pictures of the workbench and the report that the documentation shows. It needs Chromium on the path."""

from __future__ import annotations

import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

DOCS = Path(__file__).resolve().parent.parent / "docs"


def _take(page: Page, name: str) -> None:
    page.wait_for_timeout(1500)
    page.screenshot(path=DOCS / f"workbench-{name}.png")


def _tour(page: Page) -> None:
    page.get_by_role("button", name="Begin with the example").click()
    page.wait_for_selector(".chart .main-svg")
    _take(page, "case")
    home = page.url.partition("?")[0]

    page.goto(f"{home}files?file=HDISPAM")
    page.locator('[row-id="7"] [col-id="7"]').click()
    page.keyboard.type("820\n", delay=80)
    page.wait_for_selector(".banner .problem")
    _take(page, "files")
    page.get_by_role("button", name="Undo").click()

    page.get_by_role("link", name="Runs").click()
    page.get_by_label("Workers").fill("0")
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_role("button", name="Open the results").click()
    network = page.frame_locator(".report").locator("#network .chart")
    network.scroll_into_view_if_needed()
    page.wait_for_timeout(3000)
    network.screenshot(path=DOCS / "report-network.png")
    page.get_by_role("tab", name="Weeks").click()
    page.locator(".weeks .point").nth(27).click(force=True)
    page.get_by_text("What binds").wait_for()
    page.mouse.move(0, 0)
    _take(page, "week")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        command = [sys.executable, "-m", "vmargo", "serve", folder, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
                tab = browser.new_page(viewport={"width": 1280, "height": 820})
                tab.set_default_timeout(120_000)
                tab.goto(server.stdout.readline())
                _tour(tab)
            finally:
                server.send_signal(signal.SIGINT)
