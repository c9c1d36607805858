"""The numbers behind a run's report."""

from __future__ import annotations

from typing import Any

import numpy as np

from vmargo.arrays import Floats, Ints
from vmargo.oscar.common import marginal_values
from vmargo.oscar.policy import Policy
from vmargo.results.estimates import SHORTAGE_MWH
from vmargo.results.figures.positions import area_positions, line_ends
from vmargo.results.groups import result_rows, weighted_quantiles
from vmargo.results.stored import MEAN, StoredRun, Tables, weekly_mean_price
from vmargo.system.columns import names_of
from vmargo.system.dates import days, years_and_months

MOST_PATHS = 100
"""The fans take at most this many situations, evenly spaced, so that neither the page nor memory grows with NZZ."""
FAN = (0.05, 0.25, 0.5, 0.75, 0.95)


def _short(values: Any, digits: int = 5) -> Any:
    """Nested lists of a few significant digits, with None for NaN."""
    values = np.asarray(values, dtype=float)
    if values.ndim > 1:
        return [_short(part, digits) for part in values]
    return [float(f"{value:.{digits}g}") or 0 if abs(value) < 1e300 else None for value in values.round(9).tolist()]


class Spread:
    """What the report needs of each situation. They come in their order."""

    def __init__(self) -> None:
        self.totals: list[tuple[float, float, float]] = []
        """The cost, the mean price and the GWh shed."""
        self.paths: list[Floats] = []
        """For those shown, [line of the fans, week]."""

    def add(self, tables: Tables, situation: int) -> None:
        system, weeks, hours = tables.system, tables["weeks"], tables.system.dispatched_hours
        price, demand = (tables.by_block("subsystems", key) for key in ("price", "demand_mw"))
        mwh = demand * hours[:, None]
        mean_price = (price * mwh).sum() / max(mwh.sum(), 1e-9)
        self.totals.append((weeks["cost"].to_numpy().sum(), mean_price, weeks["shed_mwh"].to_numpy().sum() / 1000))
        if situation in _shown(len(system.situations)):
            volume, level = (tables.by_week("reservoirs", key)[:, system.lakes] for key in ("end_hm3", "level_m"))
            by_area = np.einsum("tab,tb->at", price, hours) / hours.sum(axis=1)
            self.paths.append(np.vstack([volume.T, level.T, weekly_mean_price(price, mwh), by_area]))

    def merge(self, later: Spread) -> None:
        self.totals += later.totals
        self.paths += later.paths


def _shown(count: int) -> Ints:
    return np.unique(np.linspace(0, count - 1, MOST_PATHS).round().astype(int))


def report_data(run: StoredRun, spread: Spread | None = None) -> dict[str, Any]:
    """`spread` saves reading every situation, for a caller that has done so."""
    system, manifest = run.system, run.manifest
    calendar, hours, probability = system.calendar, system.dispatched_hours, system.situations.probability
    mean, lakes = result_rows(run.tables(MEAN)), names_of(system.sites.names, system.lakes)
    if spread is None:
        spread = Spread()
        for situation in run.situations:
            spread.add(run.tables(situation, coded=True), situation)
    shown, totals, paths = _shown(len(probability)), np.array(spread.totals), spread.paths
    stack, year_of_step = np.array(paths), np.array(calendar.dispatched) // calendar.steps_per_year
    bands = np.empty((len(FAN), *stack.shape[1:]))
    for number in np.unique(year_of_step).tolist():
        weights = system.situations.probability_in(number)[shown] + 1e-12
        bands[:, :, year_of_step == number] = weighted_quantiles(stack[:, :, year_of_step == number], weights, FAN)
    labels = [
        *(("lake", name, unit) for unit in ("hm3", "m") for name in lakes),
        *(("price", name, "$/MWh") for name in ("", *system.areas.names)),
    ]
    violations = run.table("violations", MEAN).to_pandas().groupby(["rule", "asset", "unit"]).amount
    year = years_and_months(system)[0]
    return {
        **{key: manifest[key] for key in ("summary", "policy", "warnings")},
        "idleWarnings": manifest.get("idle_warnings", 0),
        "starts": days(system),
        "hours": hours.sum(axis=1).tolist(),
        "network": {
            "outages": _short(100 * system.outage_shares().T),
            "areas": list(zip(system.areas.names, area_positions(system).tolist(), strict=True)),
            "lines": list(zip(system.lines.names, *(ends.tolist() for ends in line_ends(system)), strict=True)),
        },
        "years": np.unique(year).tolist(),
        "count": len(probability),
        "shown": (shown + 1).tolist(),
        "totals": _short(totals.T, 7),
        "spread": _short(weighted_quantiles(totals, probability, (0.05, 0.95)).T, 7),
        "worstShed": float(totals[:, 2].max()) * bool(totals[:, 2].max() * 1000 > SHORTAGE_MWH),
        "probability": probability.tolist(),
        "fans": [
            {
                "kind": kind,
                "name": name,
                "unit": unit,
                "bands": _short(bands[:, index]),
                "paths": _short(stack[:, index]),
            }
            for index, (kind, name, unit) in enumerate(labels)
            if not np.isnan(stack[:, index]).all()
        ],
        "rows": mean.labels.to_numpy().tolist(),
        "weekly": _short(mean.values),
        "yearly": _short(mean.over(year - year[0], hours.sum(axis=1)), 9),
        "water": _water_maps(run.policy),
        "violations": [[*key, int((rows > 0).sum()), float(rows.sum())] for key, rows in violations],
    }


def _water_maps(policy: Policy) -> list[dict[str, Any]]:
    """Each lake's value in $/MWh by filling and week, all lakes equally full, under the mean inflow."""
    system, filling = policy.system, (np.arange(20) + 0.5) / 20
    if not len(system.lakes):
        return []
    inflow, energy = system.sites.inflow_m3s[0], system.rivers.mwh_per_hm3[system.lakes]

    def values(step: int, volume: Floats) -> Floats:
        return marginal_values(policy.future(step, volume, inflow[step % len(inflow)]), volume[system.lakes])

    maps = np.array(
        [[values(step, part * system.capacity_hm3) for step in system.calendar.dispatched] for part in filling]
    )
    return [
        {
            "name": system.sites.names[site],
            "volumes": _short(filling * system.capacity_hm3[site]),
            "values": _short(maps[:, :, row] / energy[row], 4),
        }
        for row, site in enumerate(system.lakes)
        if energy[row] > 0
    ]
