"""Checks that hold for a System from any source."""

from __future__ import annotations

import graphlib
from collections import Counter

import numpy as np

from vmargo.problems import Locate, Problems
from vmargo.system.cautions import warn_of_doubtful_input
from vmargo.system.columns import NONE, Component, at
from vmargo.system.model import System
from vmargo.system.rivers import Rivers
from vmargo.system.spellings import check_spellings


def validate(system: System, locate: Locate, problems: Problems) -> None:
    for name, component in system.components():
        _check_values(system, name, component, locate, problems)
    if problems.errors:
        return
    for name in ("blocks", "situations", "areas", "shortage_steps"):
        if not len(getattr(system, name)):
            problems.error(locate(name, 0, ""), f"the case has no {name.replace('_', ' ')}. Give at least one.")
    if len(system.situations) and not system.situations.weight.sum() > 0:
        problems.error(locate("situations", 0, "weight"), "the weights are all zero. Make at least one positive.")
    for row in np.setdiff1d(np.arange(len(system.paliers)), system.palier_fuels.palier).tolist():
        problems.error(locate("paliers", row, ""), f"{system.paliers.names[row]} has no fuel. Give it at least one.")
    pairs = Counter(zip(system.palier_fuels.palier.tolist(), system.palier_fuels.fuel.tolist(), strict=True))
    for (palier, fuel), count in pairs.items():
        if count > 1:
            problems.error(
                locate("paliers", palier, ""),
                f"{system.paliers.names[palier]} lists {system.fuels.names[fuel]} {count} times. Keep one.",
            )
    for row in np.flatnonzero((system.offtakes.palier == NONE) == (system.offtakes.plant == NONE)).tolist():
        problems.error(locate("offtakes", row, ""), "an offtake names one palier or one plant. Give exactly one.")
    for key in ("outage_rate", "repair_hours"):
        values = np.atleast_2d(getattr(system.units, key))
        for row in np.flatnonzero(((values < 0) & (values != -1)).any(axis=0)).tolist():
            told = f"{key} of {system.units.names[row]} is negative. Give 0 or more, or -1 for its palier's."
            problems.error(locate("units", row, key), told)
    _check_steps(system, locate, problems)
    _check_lines(system, locate, problems)
    _check_water(system, locate, problems)
    _check_curves_and_cuts(system, locate, problems)
    if not problems.errors:
        _check_supply(system, locate, problems)
        check_spellings(system, locate, problems)
        warn_of_doubtful_input(system, locate, problems)


def _check_values(system: System, name: str, component: Component, locate: Locate, problems: Problems) -> None:
    for key, spec in component.columns().items():
        values = getattr(component, key)
        if spec.kind in (str, bool) or not len(component):
            continue
        low = 0 if spec.refers and spec.default is None else spec.low
        bad = ~((values >= low) & (values <= spec.high))
        if spec.default not in (np.inf, -np.inf):
            bad |= np.abs(values) > 1e15
        if bad.any():
            asset = spec.axes.index("asset")
            for row in np.unique(np.nonzero(bad)[asset]):
                value = values.take(row, asset)[bad.take(row, asset)].flat[0]
                limits = f"from {low:g} to {spec.high:g}" if spec.high < np.inf else f"of {low:g} or more"
                cure = f"Name one of the {spec.refers}." if spec.refers else f"Give a finite number {limits}."
                cure = "Give a finite number." if low == -np.inf else cure
                shown = "empty" if spec.refers else f"{value:g}"
                problems.error(locate(name, row, key), f"{key} of {component.names[row]} is {shown}. {cure}")
        if spec.chronicles and len(values) > 1:
            drawn = getattr(system.situations, spec.chronicles)
            if drawn.max(initial=0) >= len(values):
                problems.error(
                    locate("situations", int(drawn.argmax()), spec.chronicles),
                    f"{spec.chronicles} chronicle {drawn.max()} is asked for, but {key} of the {name} has only "
                    f"{len(values) - 1}. Add the chronicle or ask for an existing one.",
                )


def _check_steps(system: System, locate: Locate, problems: Problems) -> None:
    hours, drawn, chronicles = system.blocks.hours, system.situations.inflow_by_step, len(system.sites.inflow_m3s)
    present = hours > 0
    wrong = (present & (hours < 1e-6)) | (~present & (present[:, ::-1].cumsum(axis=1)[:, ::-1] > 0))
    wrong[:, :1] |= ~present[:, :1]
    for step, block in np.argwhere(wrong)[:1].tolist():
        told = f"block {system.blocks.names[block]} has {hours[step, block]:g} hours in {system.calendar.name(step)}."
        problems.error(
            locate("blocks", block, "hours"), f"{told} Give it some: only a step's last blocks may have none."
        )
    holds = system.blocks.holds_hour
    for step in range(max(len(holds), len(hours)) if holds.any() else 0):
        if not system.blocks.are_placed(step):
            told = f"holds_hour has no effect in {system.calendar.name(step)}, so hourly weeks put its blocks in order."
            problems.warn(
                locate("blocks", 0, "holds_hour"), f"{told} Put each hour in one block, as `hours` counts them."
            )
            break
    if chronicles > 1 and drawn.max(initial=0) >= chronicles:
        told = f"inflow chronicle {drawn.max()} is asked for, but there are only {chronicles - 1}."
        where = locate("situations", int(drawn.max(axis=0).argmax()), "inflow_by_step")
        problems.error(where, f"{told} Add the chronicle or ask for an existing one.")


def _check_lines(system: System, locate: Locate, problems: Problems) -> None:
    lines = system.lines
    most_mw = system.largest_limits_mw.reshape(2, -1).max(axis=0)
    last_share = lines.loss.max(axis=0) + lines.square_loss.max(axis=0) * most_mw * (2 - 1 / lines.loss_segments)
    for row in np.flatnonzero(last_share > 0.99).tolist():
        told = f"{lines.names[row]} would lose all of its last MW at {most_mw[row]:g} MW."
        problems.error(
            locate("lines", row, "square_loss"), f"{told} Lower its limit, or check its resistance (square_loss)."
        )
    for row in np.flatnonzero(((lines.start == lines.end).all(axis=0)) & (most_mw > 0)).tolist():
        problems.warn(locate("lines", row, "end"), f"{lines.names[row]} ends where it starts, so it has no effect.")
    for row, source in enumerate(system.batteries.charges_from.tolist()):
        if source != NONE and set(system.batteries.area[:, row]) != set(system.renewables.area[:, source]):
            told = f"{system.batteries.names[row]} is not in the area of {system.renewables.names[source]}."
            effect = "It charges from its own area, by no more than that plant's output."
            problems.warn(locate("batteries", row, "charges_from"), f"{told} {effect}")
    for row in np.flatnonzero((lines.loss_segments != 3) & ~lines.square_loss.any(axis=0)).tolist():
        told = f"loss_segments of {lines.names[row]} has no effect, since it has no square_loss."
        problems.warn(locate("lines", row, "loss_segments"), told, idle="loss_segments")


def _check_curves_and_cuts(system: System, locate: Locate, problems: Problems) -> None:
    sites, slopes = system.sites, system.terminal_slopes
    for name, site, lakes, what in (
        ("seepage_curves", system.seepage_curves.site, system.lakes, "stores no water"),
        ("power_curves", system.plants.site[system.power_curves.plant], system.lakes, "stores no water"),
        ("terminal_slopes", slopes.site, system.optimised_lakes, "is not an optimised lake"),
    ):
        for row in np.flatnonzero(~np.isin(site, lakes))[:1].tolist():
            problems.error(locate(name, row, ""), f"{sites.names[site[row]]} {what}. Remove its rows.")
    pairs = list(zip(slopes.cut.tolist(), slopes.site.tolist(), strict=True))
    for pair in (pair for pair, count in Counter(pairs).items() if count > 1):
        told = f"cut {system.terminal_cuts.names[pair[0]]} has several slopes for {sites.names[pair[1]]}. Keep one."
        problems.error(locate("terminal_slopes", pairs.index(pair), ""), told)
    every = np.arange(len(sites))
    for key, idle, why in (
        ("seeps_to", (sites.seeps_to != NONE) & ~np.isin(every, system.seepage_curves.site), "it has no seepage curve"),
        ("target_hm3", sites.target_hm3.any(axis=0) & ~np.isin(every, system.lakes), "it stores no water"),
        ("target_hm3", sites.target_hm3.any(axis=0) & ~sites.target_cost.any(axis=0), "it has no target_cost"),
        ("target_cost", sites.target_cost.any(axis=0) & ~sites.target_hm3.any(axis=0), "it has no target_hm3"),
    ):
        for row in np.flatnonzero(idle).tolist():
            problems.warn(locate("sites", row, key), f"{key} of {sites.names[row]} has no effect, since {why}.")
    if len(system.terminal_cuts) and not len(slopes):
        problems.warn(locate("terminal_cuts", 0, ""), "the cuts have no effect without terminal_slopes.")


def _check_water(system: System, locate: Locate, problems: Problems) -> None:
    sites = system.sites
    try:
        Rivers(sites, system.plants, system.channels)
    except graphlib.CycleError as error:
        loop = error.args[1][::-1]
        path = " -> ".join(sites.names[site] for site in loop)
        problems.error(locate("sites", loop[0], ""), f"the river runs in a loop: {path}. Send one of them downstream.")
    for row in np.flatnonzero(sites.start_hm3.max(axis=0) > system.capacity_hm3 * (1 + 1e-9)).tolist():
        problems.error(
            locate("sites", row, "start_hm3"),
            f"{sites.names[row]} starts with {sites.start_hm3[:, row].max():g} hm3 but holds only "
            f"{system.capacity_hm3[row]:g}. Lower the start or raise the volume.",
        )
    last_room = at(sites.max_hm3, system.calendar.stop - 1)
    for row in np.flatnonzero(sites.final_hm3 > last_room * (1 + 1e-9)).tolist():
        problems.error(
            locate("sites", row, "final_hm3"),
            f"{sites.names[row]} must end with {sites.final_hm3[row]:g} hm3 but then holds only {last_room[row]:g}. "
            f"Lower the final volume or raise the useful one.",
        )
    for row in np.flatnonzero(~np.isin(system.declared_values.site, system.lakes))[:1].tolist():
        name = sites.names[system.declared_values.site[row]]
        problems.error(locate("declared_values", row, ""), f"{name} stores no water. Remove its values.")


def unsupplied_areas(system: System) -> list[int]:
    """Those that have demand, and that the power of no plant can reach."""
    fed, lines = np.zeros(len(system.areas), dtype=bool), system.lines
    for component in (system.paliers, system.plants, system.renewables, system.exchanges):
        fed[component.area] = True
    for _ in range(len(fed)):
        for sender, receiver, limit in (
            (lines.start, lines.end, lines.forward_mw),
            (lines.end, lines.start, lines.backward_mw),
        ):
            fed[receiver[:, fed[sender].any(axis=0) & limit.any(axis=(0, 2))]] = True
    return np.flatnonzero(~fed & system.areas.demand_mw.any(axis=(0, 1, 3))).tolist()


def _check_supply(system: System, locate: Locate, problems: Problems) -> None:
    for row in unsupplied_areas(system):
        message = (
            f"{system.areas.names[row]} has demand, but no plant or line can supply it. Add one, or move the demand."
        )
        problems.error(locate("areas", row, ""), message)
