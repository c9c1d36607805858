"""One pass of a week in PyPSA: the thermal fleet, its fuels and the network, with all else held at our answer."""

from __future__ import annotations

import logging
import time
import warnings
from typing import Any

import numpy as np
import pypsa
import xarray

from vmargo.dispatch.passes.dispatcher import Dispatch


def solve_in_pypsa(done: Dispatch) -> tuple[float, float]:
    """The seconds to build and solve, and the share by which its objective is above ours."""
    logging.disable(logging.WARNING)
    with warnings.catch_warnings(action="ignore"):
        began = time.thread_time()
        grid = _network(done)
        _add_weekly_limits(grid.optimize.create_model(), done)
        grid.optimize.solve_model(threads=1, output_flag=False)
        seconds = time.thread_time() - began
    logging.disable(logging.NOTSET)
    thermal = done.model.thermal
    return seconds, grid.objective / (thermal.burner_mw(done.solution) @ thermal.merit) - 1


def _network(done: Dispatch) -> pypsa.Network:
    thermal, network, system = done.model.thermal, done.model.network, done.model.system
    burners, areas = system.palier_fuels, np.array(system.areas.names)
    grid = pypsa.Network(snapshots=range(thermal.blocks))
    grid.snapshot_weightings["objective"] = thermal.weights
    grid.add("Bus", areas)
    grid.add("Load", areas, bus=areas, p_set=(thermal.area_mw(done.solution) + network.net_import(done.solution)).T)
    grid.add(
        "Link",
        network.flow.assets,
        bus0=areas[network.sender],
        bus1=areas[network.receiver],
        p_nom=1e5,
        p_max_pu=network.flow.upper.T / 1e5,
        efficiency=1 - np.tile(network.loss, 2),
    )
    grid.add(
        "Generator",
        burners.names,
        bus=areas[thermal.area[burners.palier]],
        p_nom=thermal.output.upper[burners.palier, 0],
        marginal_cost=thermal.merit,
    )
    return grid


def _add_weekly_limits(problem: Any, done: Dispatch) -> None:
    thermal, fuels, system = done.model.thermal, done.model.fuels, done.model.system
    burners, power = system.palier_fuels, problem["Generator-p"]

    def by(keys: np.ndarray, name: str, expression: Any) -> Any:
        return expression.groupby(xarray.DataArray(keys, coords={"name": list(burners.names)}, name=name)).sum()

    def along(values: np.ndarray, name: str) -> xarray.DataArray:
        return xarray.DataArray(values, dims=name)

    total, weights = by(burners.palier, "palier", 1 * power), along(thermal.weights, "snapshot")
    most = thermal.output.upper[:, 0].copy()
    most[thermal.capped] = np.minimum(most[thermal.capped], thermal.use.upper)
    problem.add_constraints(total <= along(thermal.output.upper[:, 0], "palier"))
    problem.add_constraints(total >= along(thermal.output.lower[:, 0], "palier"))
    problem.add_constraints((total * weights).sum("snapshot") <= along(most, "palier"))
    supply = np.full(len(system.fuels), 1e9)
    supply[fuels.limited] = fuels.rows.upper
    heat = (power * weights * along(fuels.gcal_per_mwh, "name")).sum("snapshot")
    problem.add_constraints(by(burners.fuel, "fuel", heat) <= along(supply[np.unique(burners.fuel)], "fuel"))
