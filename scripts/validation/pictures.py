"""Draws the charts of the documentation."""

from __future__ import annotations

import shutil
from pathlib import Path

import plotly.graph_objects as go


def save_picture(figure: go.Figure, file: Path) -> None:
    """As a new PNG file. It needs Chromium on the path."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline).new_page()
        page.set_content(figure.to_html(div_id="chart", config={"displayModeBar": False}))
        with file.open("xb") as new_file:
            new_file.write(page.locator("#chart").screenshot())
