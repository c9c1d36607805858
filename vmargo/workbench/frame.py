"""What every page has: the way to the others, the state of the draft, and what `check` says."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Hashable
from urllib.parse import urlencode

from nicegui import run, ui
from nicegui.events import GenericEventArguments

from vmargo.problems import InputError, Problem
from vmargo.workbench import words
from vmargo.workbench.elements import button, choice, confirmed, heading, notice, telling_problems, text_block
from vmargo.workbench.words import listed, say
from vmargo.workbench.workspace import Checked, Workspace

MOST_PROBLEMS = 100


class Frame:
    def __init__(self, workspace: Workspace, page: str, case: str) -> None:
        self.workspace, self.draft, self.contents, self.page = workspace, workspace.draft, workspace.contents(), page
        cases = self.contents.cases
        self.case = case if case in cases else next(iter(cases), "")
        self.source = self.case
        """The case or the study that is checked."""
        self.checked: Checked | None = None
        self.on_change: list[Callable[[], None]] = []
        """Called when a file may have changed, in the draft or on disk."""
        self.on_checked: list[Callable[[Checked], None]] = []
        self.before_save: list[Callable[[], Awaitable[None]]] = []
        """Each makes sure that the draft has what its editor shows, or refuses."""
        self._stamp: Hashable = None
        self._checked_stamp: Hashable = None

    def link(self, page: str, **values: object) -> str:
        return f"{page}?{urlencode({'case': self.case, **values})}"

    def go(self, page: str, **values: object) -> None:
        ui.navigate.to(self.link(page, **values))

    def show(self, content: Callable[[Frame], None]) -> None:
        words.choose(ui.context.client.request.headers.get("accept-language", "")[:2], unless_chosen=True)
        ui.colors(primary="#1f5f94", info="#1f5f94", positive="#2b7a4b", negative="#c0392b", warning="#f2c14e")
        ui.query("html").props(f"lang={words.language()}")
        with ui.header(wrap=False).classes("bar"):
            self._navigation()
            ui.space()
            self._tools()
        self._drawer = ui.right_drawer(value=False, bordered=True).props("width=440").classes("problems")
        self._banner = ui.column().classes("banner")
        try:
            content(self)
        except (InputError, OSError) as error:
            text_block(str(error)).classes("refusal")
        self._verdict.set_visibility(bool(self.source))
        self.changed()
        if files := self.workspace.recovered:
            self.workspace.recovered = []
            told = say("The edits that you left unsaved are here again: {files}", files=listed(files))
            notice(told, "info")
            if changed := self.draft.conflicts():
                notice(say("Another program has changed {files} since.", files=listed(changed)), "negative")
        ui.on("pasted_too_much", _refuse_paste)
        ui.timer(0.4, self.changed)
        ui.timer(0.2, self._check)

    def _navigation(self) -> None:
        ui.label("vmargo").classes("brand")
        pages = {"/": say("Case"), "/files": say("Files"), "/studies": say("Studies"), "/runs": say("Runs")}
        for page, title in pages.items():
            ui.link(title, self.link(page)).classes("current" if page == self.page else "")
        if len(self.contents.cases) > 1 and self.page in ("/", "/files"):
            choice("", self.contents.cases, self.case, lambda case: self.go(self.page, case=case)).props("dark")

    def _tools(self) -> None:
        self._verdict = button("", "hourglass_top", lambda: self._drawer.toggle()).classes("verdict")
        self._undo = button(say("Undo"), "undo", lambda: self.edit(self.draft.undo))
        self._save = button(say("Save"), "save", self.save).classes("save")
        with ui.button(icon="more_vert").props("flat round") as more, ui.menu():
            ui.menu_item(
                say("Discard the unsaved edits"), lambda: self.edit(lambda: self.draft.discard([*self.draft.edited]))
            )
            ui.menu_item(say("Undo the last save"), self._undo_save)
        more.props["aria-label"] = say("More")
        choice("", words.LANGUAGES, words.language(), _speak).props("dark").classes("language")

    def edit(self, action: Callable[[], None]) -> None:
        """Does something to the draft, and brings the page up to date."""
        with telling_problems():
            action()
        self.changed()

    async def save(self) -> None:
        await ui.run_javascript("workbench.settle()", timeout=30)
        for settle in self.before_save:
            await settle()
        if conflicts := self.draft.conflicts():
            question = say(
                "Nothing was saved, since another program has changed {files}. Keep that, and drop your edit?",
                files=listed(conflicts),
            )
            if await confirmed(question, say("Drop my edit")):
                self.edit(lambda: self.draft.discard(conflicts))
            return
        if not (names := listed(self.draft.edited)):
            ui.notify(say("There is nothing to save."))
            return
        self.draft.save()
        self.changed()
        ui.notify(say("Saved: {files}", files=names), type="positive")

    async def _undo_save(self) -> None:
        with ui.context.client.content, telling_problems():
            if self.draft.edited:
                ui.notify(say("Save or discard your edits first."))
            elif not (files := self.draft.last_save()):
                ui.notify(say("There is no save to undo."))
            elif await confirmed(say("Put back what {files} held before?", files=listed(files)), say("Undo the save")):
                self.edit(self.draft.undo_save)

    def changed(self) -> None:
        edited = self.draft.edited
        stamp = self.source and self.workspace.stamp(self.source), tuple(edited.items()), self.draft.can_undo
        if stamp != self._stamp:
            self._stamp = stamp
            with telling_problems():
                self.workspace.keep_edits()
            self._save.props["title"] = listed(edited, 30)
            self._undo.set_enabled(self.draft.can_undo)
            self._save.classes(add="due" if edited else None, remove=None if edited else "due")
            self._save.set_text(say("Save") + f" ({len(edited)})" * bool(edited))
            if self.source and stamp[0] != self._checked_stamp:
                self._verdict.set_text(say("Checking..."))
                self._verdict.props("icon=hourglass_top").classes(remove="bad")
            for callback in self.on_change:
                with telling_problems():
                    callback()

    async def _check(self) -> None:
        stamp = self._stamp[0] if isinstance(self._stamp, tuple) else None
        if not self.source or stamp == self._checked_stamp:
            return
        checked = await run.io_bound(self.workspace.check, self.source)
        if checked and stamp == self.workspace.stamp(self.source):
            self.checked, self._checked_stamp = checked, stamp
            self._show_problems(checked)
            for callback in self.on_checked:
                callback(checked)

    def _show_problems(self, checked: Checked) -> None:
        errors, warnings = checked.errors, [warning for warning in checked.warnings if not warning.idle]
        verdict = say("Errors: {count}", count=len(errors)) if errors else say("No errors")
        self._verdict.set_text(verdict + (", " + say("warnings: {count}", count=len(warnings))) * bool(warnings))
        self._verdict.props(f"icon={'error' if errors else 'check_circle'}").classes("bad" if errors else "")
        with self._banner.clear():
            for problem in errors[:2]:
                self.problem(problem, "error")
        with self._drawer.clear():
            heading(verdict, say("The case is checked after every edit. A click on a problem leads to its place."))
            idle = [warning for warning in checked.warnings if warning.idle]
            for kind, problems in (("error", errors), ("warning", warnings), ("idle", idle)):
                for problem in problems[:MOST_PROBLEMS]:
                    self.problem(problem, kind)

    def problem(self, problem: Problem, kind: str) -> None:
        """As a link to its place, where it has one."""
        case = self.case
        if self.source != case:
            try:
                case = self.workspace.spec(self.source).case or ""
            except InputError:
                case = ""
        if case and problem.where.file in self.draft.files(case):
            place = {"case": case, "file": problem.where.file, "line": problem.where.line}
            ui.link(str(problem), self.link("/files", **place, about=problem.message[:200])).classes(f"problem {kind}")
        else:
            ui.label(str(problem).removeprefix("--set ")).classes(f"problem {kind}")


def _refuse_paste(event: GenericEventArguments) -> None:
    told = say(
        "Nothing was pasted: the text has {length:,} characters, and the limit here is {most:,}. Paste it in parts, or "
        "save it as a file in the case's folder.",
        length=int(event.args["length"]),
        most=int(event.args["most"]),
    )
    notice(told, "negative")


def _speak(code: str) -> None:
    words.choose(code)
    ui.navigate.reload()
