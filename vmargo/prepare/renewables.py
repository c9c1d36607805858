"""GENEO: what each wind or solar plant offers in each block."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.layouts import WEEKS
from vmargo.deck.rows import Row
from vmargo.prepare.context import Context, Names
from vmargo.prepare.demand import Demand
from vmargo.prepare.history import historical
from vmargo.prepare.network import Geography
from vmargo.system.grid import Renewables

_KINDS = {"EOL": "wind", "SOL": "solar"}


def capped_curve(shape: Floats, mean_mw: Floats, most_mw: float) -> Floats:
    """Scale [..., hour] shapes to their means; what passes the cap goes to the other hours, as far as they have any."""
    hours = shape.shape[-1]
    falling = -np.sort(-shape, axis=-1)
    rest = falling[..., ::-1].cumsum(axis=-1)[..., ::-1]
    # With the k highest hours at the cap, the others take this scale. The true k gives the largest.
    scales = (hours * mean_mw[..., None] - most_mw * np.arange(hours)) / np.maximum(rest, 1e-12)
    return np.minimum(shape * scales.max(axis=-1, keepdims=True), most_mw)


def prepare_renewables(context: Context, geography: Geography, demand: Demand) -> dict[str, Any]:
    deck = context.deck
    groups = deck.groups("PARQEO")
    if not groups:
        return {}
    head = deck.group("PGENEO")
    context.check_span(head)
    plants = context.named(
        "a plant of PGENEO", ((group.get("AEO"), group.where("AEO")) for group in groups), "renewables"
    )
    rows = [(row, *row.keys) for row in deck.rows("VEOSEM", "PGENEO")]
    means = historical(context, "VEOSEM", plants, rows, head, "NZE", required=True)

    shapes = np.full((len(plants), WEEKS, 24), np.nan if deck.has("VEOTYP") else 1.0)
    for row in deck.rows("VEOTYP"):
        if (plant := plants.find(row.keys[0], row.where)) is not None:
            shapes[plant, row.keys[1] - 1] = row.values if row.values.any() else 1.0
    for plant in np.flatnonzero(np.isnan(shapes).any(axis=(1, 2))).tolist():
        week = np.isnan(shapes[plant, :, 0]).argmax() + 1
        context.problems.error(deck.where("VEOTYP"), f"has no curve for {plants.names[plant]} in week {week}. Add it.")
    shapes = np.nan_to_num(shapes, nan=1.0)
    availability = _availability(context, plants)
    by_hour_of_day = demand.block_share.reshape(len(context.years), WEEKS, 7, 24, -1).sum(axis=2)
    result = []
    for plant, group in enumerate(groups):
        curves = capped_curve(shapes[plant], means[plant], group.get("PGEMAX"))
        if len(curves) > 2:
            curves[0] = curves[1:].mean(axis=0)
        offer = (
            (curves.transpose(1, 0, 2) @ by_hour_of_day)
            .transpose(2, 0, 1, 3)
            .reshape(len(curves), len(availability), -1)
        )
        kind = group.get("TIRNVBL").upper()
        result.append(
            {"name": plants.names[plant], "kind": _KINDS.get(kind, kind.lower()), "capacity_mw": group.get("PGEMAX")}
            | {"area": geography.area_of(geography.regions.need(group.get("ARGEO"), group.where("ARGEO")))}
            | {"available_mw": offer * availability[:, [plant]] * (1 - group.get("PORCENTAJEPERDIDA"))}
            | {"hourly_shape": shapes[plant], "cost": group.get("KEO"), "cost_g": group.get("KEOG")}
            | {"node_factor": group.get("FN"), "uncertainty": group.get("INCERTI")}
        )
    return {"renewables": Renewables.of_rows(result)}


def _availability(context: Context, plants: Names) -> Floats:
    """[step, plant] from 0 to 1. A plant that EDISPAM gives by groups of machines takes their mean."""
    if not context.deck.has("EDISPAM"):
        return np.ones((context.calendar.steps, len(plants)))
    parts = defaultdict(list)
    for row in context.rows_in_study("EDISPAM"):
        name, year = row.keys
        plant = name.rpartition(" ")[0]
        parts[plant if name not in plants.index and plant in plants.index else name, year].append(row)
    means = [Row(rows[0].where, keys, np.mean([row.values for row in rows], axis=0)) for keys, rows in parts.items()]
    uneven = {name: rows[0].where for (name, _), rows in parts.items() if np.ptp([row.values for row in rows], 0).any()}
    for name, where in uneven.items():
        message = f"the groups of {name} count equally, as no file gives their power. To weigh them, give one row."
        context.problems.warn(where, message)
    return context.complete("EDISPAM", context.weekly(means, plants, 0, 1), plants.names) / 100
