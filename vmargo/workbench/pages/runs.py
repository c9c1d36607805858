"""Starts runs, follows them, and lists those that the folder has."""

from __future__ import annotations

import itertools
import re
from contextlib import suppress
from pathlib import PurePosixPath

from nicegui import run, ui

from vmargo.problems import InputError, refuse
from vmargo.results.files import COMPARISON
from vmargo.workbench.elements import button, choice, confirmed, field, heading, text_block
from vmargo.workbench.frame import Frame
from vmargo.workbench.jobs import RUNS_FOLDER, Request, Status
from vmargo.workbench.pages.case import welcome
from vmargo.workbench.words import listed, say

_BASE, _ALL = -1, -2


def runs_page(frame: Frame, study: str) -> None:
    frame.source, jobs, contents = "", frame.workspace.jobs, frame.contents
    if not (contents.studies or contents.cases or contents.runs or contents.sweeps or jobs.requests()):
        return welcome(frame)
    heading(say("Runs"), say("A run goes on if you close this tab. One that was stopped resumes where it left off."))
    if sources := [*frame.contents.studies, *frame.contents.cases]:
        _Launcher(frame, sources, study if study in sources else sources[0])
    listing, cards = ui.column().classes("wide"), dict[str, _Card]()

    def follow() -> None:
        requests = jobs.requests()
        for name in [name for name, card in cards.items() if card.request != requests.get(name)]:
            cards.pop(name).card.delete()
        for name, request in reversed(requests.items()):
            if name not in cards:
                with listing:
                    cards[name] = _Card(frame, name, request)
                cards[name].card.move(target_index=0)
            cards[name].show(jobs.status(name))

    follow()
    ui.timer(0.5, follow)
    own = tuple(f"{RUNS_FOLDER}/{name}/" for name in cards)
    if others := [name for name in (*contents.sweeps, *contents.lone_runs) if not f"{name}/".startswith(own)]:
        heading(say("Other runs in this folder"))
        for name in others:
            ui.link(name, frame.link("/results", name=name))


async def _start(frame: Frame, name: str, request: Request, overwrite: bool = False) -> None:
    workspace = frame.workspace
    if frame.draft.edited:
        question = say("A run reads the saved files. Save {files} first?", files=listed(frame.draft.edited))
        if not await confirmed(question, say("Save and run")):
            return
        await frame.save()
        if frame.draft.edited:
            return
    workspace.sealed(workspace.jobs.out(name))
    workspace.check_stays_inside(request.source)
    if not overwrite and await run.io_bound(workspace.holds_other_input, workspace.jobs.out(name), request):
        refuse(name, say("Its input has changed, so it cannot resume. Start over, or run it under another name."))
    workspace.jobs.start(name, request, overwrite)


class _Launcher:
    def __init__(self, frame: Frame, sources: list[str], source: str) -> None:
        self._frame, self._variants = frame, list[str]()
        labels = {
            each: each if each in frame.contents.studies else say("the case {name}", name=frame.draft.path(each).name)
            for each in sources
        }
        with ui.card().props("flat bordered").classes("wide"):
            with ui.row().classes("tools"):
                self._source = choice(say("Study"), labels, source, lambda _: self._list_variants())
                self._variant = choice(say("What to run"), {}, None, lambda _: self._suggest_name())
                self._name = field(say("Name of the run")).classes("choice")
                button(say("Run"), "play_arrow", self._run, main=True).classes("start")
            with ui.row().classes("tools"):
                self._workers = field(say("Workers"), placeholder=say("one for each core")).props("stack-label")
                self._address = field(say("Address of a Ray cluster"), placeholder=say("none: run on this computer"))
                self._address.props("stack-label").classes("choice")
                ui.label(say("To resume a run with other workers, or elsewhere, run it again under its name.")).classes(
                    "note"
                )
        self._list_variants()

    def _list_variants(self) -> None:
        sweep = None
        with suppress(InputError):
            sweep = self._frame.workspace.spec(self._source.value or "").sweep
        self._variants = list(sweep.variants) if sweep else []
        options = {_BASE: say("The study as it is")}
        options |= {number: say("Variant: {name}", name=name) for number, name in enumerate(self._variants)}
        options |= {_ALL: say("All the variants, compared")} if sweep else {}
        self._variant.set_options(options, value=_BASE)
        self._suggest_name()

    def _suggest_name(self) -> None:
        chosen, draft = self._variant.value, self._frame.draft
        ending = "base" if chosen in (None, _BASE) else "sweep" if chosen == _ALL else self._variants[chosen]
        name = re.sub(r"[^\w=+]+", "-", f"{PurePosixPath(self._source.value or '').stem} {ending}")[:70].strip("-=+")
        names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
        taken = self._frame.workspace.jobs.requests()
        self._name.value = next(
            each for each in names if each not in taken and not (draft.root / RUNS_FOLDER / each).exists()
        )

    async def _run(self) -> None:
        name, workers, chosen = (
            (self._name.value or "").strip(),
            (self._workers.value or "").strip(),
            self._variant.value,
        )
        if workers and not (workers.isascii() and workers.isdigit()):
            refuse(say("Workers"), say("Give a whole number, or leave it empty."))
        request = Request(
            source=self._source.value or "",
            variant=self._variants[chosen] if chosen >= 0 else "",
            is_sweep=chosen == _ALL,
            workers=int(workers) if workers else None,
            address=(self._address.value or "").strip(),
        )
        earlier = self._frame.workspace.jobs.requests().get(name, request)
        if (earlier.source, earlier.variant, earlier.is_sweep) != (request.source, request.variant, request.is_sweep):
            refuse(name, say("A run of something else has this name. Choose another."))
        await _start(self._frame, name, request)
        self._suggest_name()


class _Card:
    def __init__(self, frame: Frame, name: str, request: Request) -> None:
        self._frame, self._name, self.request = frame, name, request
        self._shown: Status | None = None
        out = f"{RUNS_FOLDER}/{name}"
        with ui.card().props("flat bordered").classes("wide job") as self.card:
            with ui.row().classes("tools wide"):
                ui.label(name).classes("key")
                self._state = ui.label()
                ui.label(" · ".join(filter(None, [request.source, request.variant, request.address]))).classes(
                    "note grow"
                )
                self._cancel = button(say("Cancel"), "stop", lambda: frame.workspace.jobs.cancel(name))
                self._forget = button(say("Take off the list"), "close", self._take_off)
                self._again = button(say("Start over"), "restart_alt", self._start_over)
                self._resume = button(say("Resume"), "play_arrow", lambda: _start(frame, name, request), main=True)
                self._open = button(
                    say("Open the results"), "insights", lambda: frame.go("/results", name=out), main=True
                )
            self._headline = ui.label()
            self._stages = ui.element().classes("stages")
            with ui.expansion(say("Console")).props("dense").classes("wide") as self._expansion:
                self._console = text_block().classes("console")

    def _take_off(self) -> None:
        """Its results, if it has any, are then among the folder's other runs."""
        self._frame.workspace.jobs.forget(self._name)
        self._frame.go("/runs")

    def _figures(self) -> str:
        try:
            summary = self._frame.workspace.stored(f"{RUNS_FOLDER}/{self._name}").manifest["summary"]
        except (InputError, OSError):
            return ""
        return say(
            "Expected cost {cost:,.2f} million $ · mean price {price:,.2f} $/MWh · chance of shortage {chance:.1%}",
            cost=summary["cost"] / 1e6,
            price=summary["mean_price"],
            chance=summary["shortage_probability"],
        )

    async def _start_over(self) -> None:
        if await confirmed(say("Replace the results of {name} with a new run?", name=self._name), say("Start over")):
            await _start(self._frame, self._name, self.request, overwrite=True)

    def show(self, status: Status) -> None:
        if status == self._shown:
            return
        state, is_alive = status.state, status.state in ("running", "stopping")
        if not self._shown or self._shown.state != state:
            self._expansion.value = state != "finished" or self._shown is not None
        self._shown = status
        self._state.classes(replace=f"state {state}").set_text(say(state))
        self._cancel.set_visibility(state == "running")
        self._again.set_visibility(not is_alive)
        self._forget.set_visibility(not is_alive)
        is_starting = state == "running" and not status.stages
        self._headline.set_text(self._figures() if state == "finished" else say("Starting...") * is_starting)
        self._headline.set_visibility(bool(self._headline.text))
        self._resume.set_visibility(not is_alive and state != "finished")
        is_compared = (self._frame.draft.root / RUNS_FOLDER / self._name / COMPARISON).exists()
        self._open.set_visibility(state == "finished" or (state == "failed" and is_compared))
        self._console.set_text(status.console.strip())
        self._expansion.set_visibility(bool(self._console.text))
        titles = {"OSCAR": say("Water values (OSCAR)"), "MARGO": say("Situations (MARGO)")}
        with self._stages.clear():
            for stage, (done, total) in status.stages.items():
                ui.label(titles.get(stage, say(stage)))
                ui.linear_progress(done / max(total, 1), show_value=False, size="8px").props("instant-feedback")
                ui.label(f"{done} / {total}").classes("note")
