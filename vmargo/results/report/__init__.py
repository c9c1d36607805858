"""report.html: one file that works offline. Python gathers the numbers, and page.js draws them."""

from __future__ import annotations

import json
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from vmargo.formats.store import Store
from vmargo.results.report.data import report_data
from vmargo.system import System


def _write(store: Store, title: str, data: dict[str, Any]) -> None:
    here = files(__name__)
    assets = {name: (here / f"page.{name}").read_text(encoding="utf-8") for name in ("html", "css", "js")}
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    # Without "<", no name in the data can end its script element.
    content = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    page = jinja2.Template(assets.pop("html"), autoescape=True).render(
        title=title or "vmargo", plotly=plotly, data=content, **assets
    )
    store.write("report.html", page.encode())


def write_report(store: Store, manifest: dict[str, Any], system: System) -> None:
    _write(store, manifest["name"], report_data(store, manifest, system))


def write_sweep_report(store: Store, comparison: pd.DataFrame, title: str = "") -> None:
    _write(store, title, {"variants": json.loads(comparison.to_json(orient="records"))})
