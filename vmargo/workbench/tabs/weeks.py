"""The weeks of a situation as bars, and the one that is clicked explained."""

from __future__ import annotations

import functools

from nicegui import ui
from nicegui.events import GenericEventArguments

from vmargo.analysis.explain import Explanation, explain
from vmargo.analysis.replay import replay
from vmargo.results.figures.of_run import weeks
from vmargo.results.stored import StoredRun
from vmargo.results.yearly import offered_situations
from vmargo.system.dates import days
from vmargo.workbench.elements import Answer, choice, draw, panel
from vmargo.workbench.words import say


class Weeks:
    def __init__(self, stored: StoredRun) -> None:
        self._stored, system = stored, stored.system
        self._dates = [system.calendar.date(step) for step in system.calendar.dispatched]
        labels = [
            say("Week {week} of {year}, from {day}", week=week, year=year, day=day[:10])
            for (year, week), day in zip(self._dates, days(system), strict=True)
        ]
        with ui.row().classes("tools"):
            self._situation = choice(
                say("Situation"), [row + 1 for row in offered_situations(stored)], 1, self._explain
            )
            self._week = choice(say("Week"), dict(enumerate(labels)), None, self._explain).style("min-width: 350px")
            self._area = choice(say("Prices of one area"), list(system.areas.names), None, self._explain)
            self._area.props("clearable")
        hint = say("Click a week to have it solved again and explained. A red bar is a week with shortage.")
        ui.label(hint).classes("note")
        self._chart = ui.plotly({}).classes("weeks")
        self._chart.on("plotly_click", self._clicked, js_handler="(event) => emit(event.points[0].pointIndex)")
        self._answer = Answer().classes("explanation")
        self._draw_chart()

    def _draw_chart(self) -> None:
        draw(self._chart, weeks(self._stored, say, (self._situation.value or 1) - 1, self._week.value))

    def _clicked(self, event: GenericEventArguments) -> None:
        self._week.value = int(event.args)

    async def _explain(self, _: object) -> None:
        self._draw_chart()
        if self._week.value is not None:
            situation, date, area = self._situation.value or 1, self._dates[self._week.value], self._area.value
            await self._answer.fill(functools.partial(_explanation, self._stored, situation, date, area), _show)


def _explanation(stored: StoredRun, situation: int, date: tuple[int, int], area: str | None) -> tuple[Explanation, str]:
    done, caveat = replay(stored, situation, *date, say)
    return explain(done, [area] if area else [], say), caveat


def _show(answer: tuple[Explanation, str]) -> None:
    explanation, caveat = answer
    if caveat:
        ui.label(caveat).classes("problem warning")
    panel(explanation.lead[0], explanation.lead[1:])
    with ui.element().classes("panels"):
        for title, lines in explanation.sections.items():
            panel(title, lines).classes("across" if max(map(len, lines)) > 130 else "")
