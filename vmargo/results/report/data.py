"""The numbers behind a run's report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from vmargo.arrays import Floats
from vmargo.oscar.common import marginal_values
from vmargo.oscar.policy import Policy
from vmargo.results.estimates import SHORTAGE_MWH, by_year, estimates_of, weights_of
from vmargo.results.fans import PERCENTILES, fan_labels, fan_lines
from vmargo.results.figures.positions import area_positions, line_ends
from vmargo.results.files import ADEQUACY, FANS
from vmargo.results.groups import result_rows, weighted_quantiles
from vmargo.results.report.numbers import short
from vmargo.results.stored import MEAN, StoredRun
from vmargo.results.sums import risk_tables, shown_situations
from vmargo.results.yearly import MOST_WORST, totals_of
from vmargo.sample.streams import BATCH
from vmargo.system import System
from vmargo.system.dates import days, years_and_months

MOST_POINTS = 400
"""Of a curve over the situations, so that the page does not grow with their number."""


def report_data(run: StoredRun, paths: Mapping[int, Floats]) -> dict[str, Any]:
    """`paths` has the `fan_lines` of any situations that the caller has read."""
    system, manifest, hours, shown = run.system, run.manifest, run.system.dispatched_hours, shown_situations(run)
    mean, totals, risk, labels = result_rows(run.tables(MEAN)), totals_of(run), risk_tables(run), fan_labels(system)
    lines = [paths[row] if row in paths else fan_lines(run.tables(row, coded=True)) for row in shown]
    stack = np.array(lines).reshape(len(shown), len(labels), len(hours))
    bands = np.array([risk[FANS][f"p{percent}"] for percent in PERCENTILES]).reshape(-1, len(labels), len(hours))
    violations = run.table("violations", MEAN).to_pandas().groupby(["rule", "asset", "unit"]).amount
    year = years_and_months(system)[0]
    return {
        **{key: manifest[key] for key in ("summary", "policy", "warnings")},
        "idleWarnings": manifest.get("idle_warnings", 0),
        "starts": days(system),
        "hours": hours.sum(axis=1).tolist(),
        "network": {
            "outages": short(100 * system.outage_shares().T),
            "areas": list(zip(system.areas.names, area_positions(system).tolist(), strict=True)),
            "lines": list(zip(system.lines.names, *(ends.tolist() for ends in line_ends(system)), strict=True)),
        },
        "years": np.unique(year).tolist(),
        "count": len(run.situations),
        "sample": {"seed": system.sampling.seed, "inflows": system.sampling.inflows} if run.is_sample else None,
        "shown": [row + 1 for row in shown],
        **_over_situations(system, totals),
        "adequacy": [list(row.values()) for row in risk[ADEQUACY].to_pylist()],
        "settling": _settling(system, totals) if run.is_sample else [],
        "fans": [
            {
                "kind": kind,
                "name": name,
                "unit": unit,
                "bands": short(bands[:, index]),
                "paths": short(stack[:, index]),
            }
            for index, (kind, name, unit) in enumerate(labels)
            if not np.isnan(bands[:, index]).all() and (kind != "lake" or len(system.lakes))
        ],
        "rows": mean.labels.to_numpy().tolist(),
        "weekly": short(mean.values),
        "yearly": short(mean.over(year - year[0], hours.sum(axis=1)), 9),
        "water": _water_maps(run.policy),
        "violations": [[*key, int((rows > 0).sum()), float(rows.sum())] for key, rows in violations],
    }


def _over_situations(system: System, totals: pa.Table) -> dict[str, Any]:
    """Whole situations have their weights of the first year."""
    cost, shed_mwh, short_h, demand_gwh, price, inflow_gwh, worst_week = (
        by_year(system, totals, key)
        for key in ("cost", "shed_mwh", "shortage_hours", "demand_gwh", "mean_price", "inflow_gwh", "worst_week")
    )
    probability, shed_gwh = weights_of(system, totals)[:, 0], shed_mwh.sum(axis=1) / 1000
    mean_price = (price * demand_gwh).sum(axis=1) / np.maximum(demand_gwh.sum(axis=1), 1e-12)
    figures = np.array([cost.sum(axis=1), mean_price, shed_gwh, short_h.sum(axis=1)])
    worst = [row for row in np.argsort(-shed_gwh, kind="stable")[:MOST_WORST] if shed_gwh[row] * 1000 > SHORTAGE_MWH]
    inflow_percent = 100 * inflow_gwh.sum(axis=1) / max(probability @ inflow_gwh.sum(axis=1), 1e-12)
    return {
        "curves": [_exceedance(values, probability) for values in figures],
        "spread": short(weighted_quantiles(figures.T, probability, (0.05, 0.95)).T, 7),
        "worst": [
            {
                "situation": int(row) + 1,
                "figures": short([shed_gwh[row], figures[3, row], inflow_percent[row], 100 * probability[row]]),
                "year": system.calendar.first_year + int(year := shed_mwh[row].argmax()),
                "week": int(worst_week[row, year]),
            }
            for row in worst
        ],
    }


def _exceedance(values: Floats, probability: Floats) -> dict[str, Any]:
    """Each value against the chance of reaching it. Of many, the highest are all kept."""
    order, count = np.argsort(-values, kind="stable"), len(values)
    places = np.arange(count)
    if count > MOST_POINTS:
        spaced = (space(1, count, MOST_POINTS // 2) for space in (np.geomspace, np.linspace))
        places = np.unique(np.concatenate(list(spaced)).round().astype(int) - 1)
    return {
        "percent": short(100 * probability[order].cumsum()[places]),
        "values": short(values[order[places]], 7),
        "situations": (order[places] + 1).tolist(),
    }


def _settling(system: System, totals: pa.Table) -> list[dict[str, Any]]:
    """The estimates that ever more of a sample's situations give."""
    count, years = by_year(system, totals, "weight").shape
    counts = sorted({count, *(int(batches) * BATCH for batches in np.geomspace(1, max(count // BATCH, 1), 40).round())})
    found = {each: estimates_of(system, totals.slice(0, each * years)) for each in counts if 1 < each <= count}
    return [
        {
            "key": key,
            "counts": list(found),
            "means": short([each[key].mean for each in found.values()], 7),
            "errors": short([each[key].standard_error for each in found.values()]),
        }
        for key in ("shortage_hours", "shed_gwh", "shortage_probability", "cost", "mean_price")
    ]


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
            "volumes": short(filling * system.capacity_hm3[site]),
            "values": short(maps[:, :, row] / energy[row], 4),
        }
        for row, site in enumerate(system.lakes)
        if energy[row] > 0
    ]
