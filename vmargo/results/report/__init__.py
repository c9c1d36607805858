"""report.html: one file that works offline. Python gathers the numbers, and script/ draws them."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from vmargo.arrays import Floats
from vmargo.results.report.data import report_data
from vmargo.results.report.inflows import inflows_data
from vmargo.results.stored import StoredRun
from vmargo.system import System

_HERE = Path(__file__).parent


def _script() -> str:
    """The modules of script/ as one, since a lone file cannot import. So each top-level name must be unique.

    page.js comes last: it is the only one that does more on loading than declare.
    """
    paths = sorted((_HERE / "script").rglob("*.js"), key=lambda path: (path.name == "page.js", path))
    modules = "\n".join(path.read_text(encoding="utf-8") for path in paths)
    return re.sub(r"^import [^;]*;\n|^export ", "", modules, flags=re.MULTILINE)


def _texts() -> dict[str, dict[str, str]]:
    """By key, then by language."""
    with (_HERE / "texts.csv").open(encoding="utf-8", newline="") as file:
        return {row.pop("key"): row for row in csv.DictReader(file)}


def _embedded(content: Any) -> str:
    """JSON without "<", so that no name in it can end its script element."""
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _page(title: str, data: dict[str, Any]) -> bytes:
    template = jinja2.Template((_HERE / "page.html").read_text(encoding="utf-8"), autoescape=True)
    page = template.render(
        title=title or "vmargo",
        css=(_HERE / "page.css").read_text(encoding="utf-8"),
        data=_embedded(data),
        texts=_embedded(_texts()),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        script=_script(),
    )
    return page.encode()


def is_cut_short(page: bytes) -> bool:
    """Whether it is the beginning of a report and no more. One that someone has added to is not."""
    opening = (_HERE / "page.html").read_text(encoding="utf-8").split("{{")[0].encode()
    return opening.startswith(page[: len(opening)]) and not re.search(rb"</body>\s*</html>", page)


def run_report(run: StoredRun, paths: Mapping[int, Floats] | None = None) -> bytes:
    return _page(run.manifest["name"], report_data(run, paths or {}))


def sweep_report(comparison: pd.DataFrame, title: str = "") -> bytes:
    return _page(title, {"variants": json.loads(comparison.to_json(orient="records"))})


def inflows_page(title: str, system: System, record_m3s: Floats, synthetic_m3s: Floats) -> bytes:
    """Of [year, season, site] inflows."""
    return _page(title, {"inflows": inflows_data(system, record_m3s, synthetic_m3s)})
