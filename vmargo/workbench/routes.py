"""The workbench's addresses."""

from __future__ import annotations

from pathlib import Path

from nicegui import app, run, ui
from starlette.responses import HTMLResponse, PlainTextResponse, Response

from vmargo.problems import InputError
from vmargo.workbench.frame import Frame
from vmargo.workbench.pages.case import case_page
from vmargo.workbench.pages.files import files_page
from vmargo.workbench.pages.results import results_page
from vmargo.workbench.pages.runs import runs_page
from vmargo.workbench.pages.studies import studies_page
from vmargo.workbench.workspace import Workspace

MOST_PASTED = 10_000_000
"""Characters, into a grid or a text."""
_REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads; default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:; frame-ancestors 'self'"
)


def add_routes(workspace: Workspace) -> None:
    static = Path(__file__).parent / "static"
    ui.add_css((static / "workbench.css").read_text(encoding="utf-8"), shared=True)
    script = (static / "workbench.js").read_text(encoding="utf-8")
    ui.add_head_html(f"<script>window.mostPasted = {MOST_PASTED};\n{script}</script>", shared=True)

    @ui.page("/")
    def _case(case: str = "") -> None:
        Frame(workspace, "/", case).show(case_page)

    @ui.page("/files")
    def _files(case: str = "", file: str = "", line: int = 0, about: str = "", text: bool = False) -> None:
        Frame(workspace, "/files", case).show(lambda frame: files_page(frame, file, line, about, text))

    @ui.page("/studies")
    def _studies(case: str = "", study: str = "") -> None:
        Frame(workspace, "/studies", case).show(lambda frame: studies_page(frame, study))

    @ui.page("/runs")
    def _runs(case: str = "", study: str = "") -> None:
        Frame(workspace, "/runs", case).show(lambda frame: runs_page(frame, study))

    @ui.page("/results")
    def _results(name: str = "", case: str = "") -> None:
        Frame(workspace, "/runs", case).show(lambda frame: results_page(frame, name))

    @app.get("/report")
    async def _report(name: str) -> Response:
        """It is made from the run's tables, since a report.html in the folder could hold anyone's script."""
        try:
            page = await run.io_bound(workspace.report, name)
        except InputError as error:
            return PlainTextResponse(str(error), 404)
        return HTMLResponse(page, headers={"content-security-policy": _REPORT_POLICY})
