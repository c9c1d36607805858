"""Writes the Brazilian case as cobre reads it: the same LP at each month, and the same 82 inflows to draw from.

A stage lasts 30 days and a turbine gives 1 MW for 1 m3/s, so cobre's costs are `HOURS` times ours. Its deficit tiers
are fixed MW where ours follow demand, so each tier is written as a thermal plant with a limit for each stage.
"""

from __future__ import annotations

import datetime
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vmargo.system import System
from vmargo.system.hydro import HM3_PER_M3S_HOUR

DAYS = 30
HOURS = 24 * DAYS
HM3_PER_MW_MONTH = HM3_PER_M3S_HOUR * HOURS
START = datetime.date(2014, 1, 1)
NEVER = 1e5
"""$/MWh of the slacks that cobre asks for and the case has no use of."""

_HYDRO_SLACKS = (
    "diversion",
    "evaporation_violation",
    "filling_target_violation",
    "generation_violation_below",
    "outflow_violation_above",
    "outflow_violation_below",
    "storage_violation_below",
    "turbined_violation_below",
    "water_withdrawal_violation",
)


def write_cobre_case(system: System, folder: Path, training: dict[str, Any], seed: int) -> None:
    """`training` holds the passes, stopping rules and tuning for config.json."""
    source = {"seed": seed, "inflow": {"scheme": "in_sample"}, "openings": {"source": "file"}}
    config = {
        "training": {"scenario_source": source, "tree_seed": seed, **training},
        "modeling": {"inflow_non_negativity": {"method": "none"}},
    }
    for name, content in {"config.json": config, **_time(system), **_grid(system), **_water(system)}.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            content.to_parquet(path, index=False, compression=None)
        else:
            path.write_text(json.dumps(content))


def _entity(number: int, name: str, **fields: Any) -> dict[str, Any]:
    return {"id": int(number), "name": name, "operational_start_date": str(START), **fields}


def _cells(keys: dict[str, type], **values: np.ndarray) -> pd.DataFrame:
    """Arrays of one shape as a long table, with a key for each axis."""
    places = np.indices(next(iter(values.values())).shape)
    columns = {key: place.ravel().astype(kind) for (key, kind), place in zip(keys.items(), places, strict=True)}
    return pd.DataFrame(columns | {name: cells.ravel() for name, cells in values.items()})


def _months(system: System) -> np.ndarray:
    return np.arange(system.calendar.horizon) % system.calendar.steps_per_year


def _time(system: System) -> dict[str, Any]:
    stages = [
        {
            "id": stage,
            "start_date": str(START + datetime.timedelta(DAYS * stage)),
            "end_date": str(START + datetime.timedelta(DAYS * (stage + 1))),
            "blocks": [{"id": 0, "name": "month", "hours": HOURS}],
            "num_openings": len(system.situations),
        }
        for stage in range(system.calendar.horizon)
    ]
    graph = {"type": "finite_horizon", "annual_discount_rate": system.calendar.discount ** (-365.25 / DAYS) - 1}
    return {"stages.json": {"policy_graph": graph, "stages": stages}}


def _grid(system: System) -> dict[str, Any]:
    lines, paliers, tiers = system.lines, system.paliers, system.shortage_steps
    demand = system.areas.demand_mw[0, _months(system), :, 0].T
    tier, area = np.nonzero(np.outer(tiers.share[0], demand.any(axis=1)))
    depth = tiers.share[0, tier, None] * demand[area]
    plants = [
        *zip(tier.astype(str), area, tiers.cost[0, tier], 0 * depth[:, 0], depth.max(axis=1), strict=True),
        *zip(
            paliers.names,
            paliers.area[0],
            system.palier_fuels.cost[0],
            paliers.forced_mw[0],
            paliers.available_mw[0, 0],
            strict=True,
        ),
    ]
    thermals = [
        _entity(number, f"{name} {bus}", bus_id=int(bus), cost_per_mwh=cost, generation={"min_mw": low, "max_mw": high})
        for number, (name, bus, cost, low, high) in enumerate(plants)
    ]
    links = [
        _entity(
            line,
            name,
            source_bus_id=int(lines.start[0, line]),
            target_bus_id=int(lines.end[0, line]),
            capacity={"direct_mw": lines.forward_mw[0, line, 0], "reverse_mw": lines.backward_mw[0, line, 0]},
            exchange_cost=lines.cost[0, line],
        )
        for line, name in enumerate(lines.names)
    ]
    spill = system.sites.spill_cost[0]
    return {
        "system/buses.json": {"buses": [_entity(*bus) for bus in enumerate(system.areas.names)]},
        "system/lines.json": {"lines": links},
        "system/thermals.json": {"thermals": thermals},
        "constraints/thermal_bounds.parquet": _cells(
            {"thermal_id": np.int32, "stage_id": np.int32}, max_generation_mw=depth
        ),
        "scenarios/load_seasonal_stats.parquet": _cells(
            {"bus_id": np.int32, "stage_id": np.int32}, mean_mw=demand, std_mw=0 * demand
        ),
        "penalties.json": {
            "bus": {"deficit_segments": [{"cost": NEVER}], "excess_cost": NEVER},
            "line": {"exchange_cost": lines.cost.max()},
            "non_controllable_source": {"curtailment_cost": NEVER},
            "hydro": {"spillage_cost": spill, "turbined_cost": 0.0} | {f"{s}_cost": NEVER for s in _HYDRO_SLACKS},
        },
    }


def _water(system: System) -> dict[str, Any]:
    sites, hydros = system.sites, []
    for site, name in enumerate(sites.names):
        most = system.plants.capacity_mw[0, site]
        limits = {"min_generation_mw": 0, "max_generation_mw": most, "min_turbined_m3s": 0, "max_turbined_m3s": most}
        hydros.append(
            _entity(
                site,
                name,
                reservoir={"min_storage_hm3": 0, "max_storage_hm3": sites.max_hm3[0, site] * HM3_PER_MW_MONTH},
                outflow={"min_outflow_m3s": 0},
                generation={"model": "constant_productivity", **limits},
                unit_groups=[{"id": 0, "name": name, "bus_id": site, **limits}],
            )
        )
    always = [{"start_stage_id": 0, "model": "constant_productivity", "productivity_mw_per_m3s": 1.0}]
    models = [{"hydro_id": h["id"], "selection_mode": "stage_ranges", "stage_ranges": always} for h in hydros]
    start = [{"hydro_id": site, "value_hm3": hm3 * HM3_PER_MW_MONTH} for site, hm3 in enumerate(sites.start_hm3[0])]
    inflow = sites.inflow_m3s[1:, _months(system)] * HM3_PER_M3S_HOUR
    mean, spread = inflow.mean(axis=0), inflow.std(axis=0)
    return {
        "system/hydros.json": {"hydros": hydros},
        "system/hydro_production_models.json": {"production_models": models},
        "initial_conditions.json": {"storage": start, "filling_storage": []},
        "scenarios/inflow_seasonal_stats.parquet": _cells(
            {"hydro_id": np.int32, "stage_id": np.int32}, mean_m3s=mean.T, std_m3s=spread.T
        ),
        "scenarios/noise_openings.parquet": _cells(
            {"stage_id": np.int32, "opening_index": np.uint32, "entity_index": np.uint32},
            value=((inflow - mean) / spread).swapaxes(0, 1),
        ),
    }
