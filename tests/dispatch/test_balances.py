"""Energy, water and fuel balance in every week, recomputed from the inputs and the result tables alone."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.random_systems import random_system
from tests.support import dispatch

STEPS = 3
seeds = st.integers(0, 2**32 - 1)


def by_block(system, table, column):
    """[week, asset, block]"""
    return table[column].to_numpy(dtype=float).reshape(STEPS, -1, len(system.blocks))


def thermal_mw(system, tables):
    """[week, palier, fuel, block]"""
    mw = np.zeros((STEPS, len(system.paliers), len(system.fuels), len(system.blocks)))
    for row in tables["thermal"].itertuples():
        mw[row.week - 1, system.paliers.names.index(row.palier), system.fuels.names.index(row.fuel), row.block - 1] = (
            row.mw
        )
    return mw


@settings(max_examples=80)
@given(seeds)
def test_energy_balances_in_every_area_and_block(seed):
    system = random_system(seed)
    tables = dispatch(system)
    areas, lines = tables["subsystems"], system.lines
    net = by_block(system, areas, "shed_mw") - by_block(system, areas, "surplus_mw")
    flow = by_block(system, tables["lines"], "flow_mw")
    forward, backward, kept = np.maximum(flow, 0), np.maximum(-flow, 0), 1 - lines.loss[0][:, None]
    for mw, where in (
        (thermal_mw(system, tables).sum(axis=2), system.paliers.area[0]),
        (by_block(system, tables["hydro"], "mw"), system.plants.area[0]),
        (by_block(system, tables["renewables"], "mw"), system.renewables.area[0]),
        (by_block(system, tables["exchanges"], "import_mw"), system.exchanges.area[0]),
        (-by_block(system, tables["exchanges"], "export_mw"), system.exchanges.area[0]),
        (-by_block(system, tables["offtakes"], "mw"), [system.paliers.area[0, 0], system.plants.area[0, 0]]),
        (backward * kept - forward, lines.start[0]),
        (forward * kept - backward, lines.end[0]),
    ):
        np.add.at(net, (slice(None), where), mw)
    np.testing.assert_allclose(net, np.broadcast_to(system.areas.demand_mw[0], net.shape), atol=1e-5)
    assert (forward <= lines.forward_mw + 1e-6).all() and (backward <= lines.backward_mw + 1e-6).all()


@settings(max_examples=80)
@given(seeds)
def test_water_balances_at_every_site(seed):
    system = random_system(seed)
    tables, sites, plants = dispatch(system), system.sites, system.plants
    water = {
        key: tables["reservoirs"][key].to_numpy().reshape(STEPS, -1) for key in tables["reservoirs"] if "hm3" in key
    }
    hours = system.blocks.hours[0]
    through = np.abs(by_block(system, tables["hydro"], "mw")) @ hours / (1000 * plants.kwh_per_m3)
    at_site = np.arange(len(sites))
    np.testing.assert_allclose(water["turbined_hm3"], through @ (plants.site[:, None] == at_site), atol=1e-5)
    arriving = (sites.inflow_m3s[0] - sites.diversion_m3s) * 0.0036 * hours.sum()
    arriving += through @ (plants.flows_to[:, None] == at_site) + water["spilled_hm3"] @ (
        sites.spills_to[:, None] == at_site
    )
    for row in tables["violations"].itertuples():
        if row.rule == "withdrawal":
            arriving[row.week - 1, sites.names.index(row.asset)] += row.amount
    np.testing.assert_allclose(water["inflow_hm3"], arriving, atol=1e-5)
    leaving = water["turbined_hm3"] + water["spilled_hm3"] + water["evaporated_hm3"]
    np.testing.assert_allclose(water["start_hm3"] + arriving - leaving, water["end_hm3"], atol=1e-5)
    assert (water["start_hm3"] == [sites.start_hm3[0], *water["end_hm3"][:-1]]).all()
    assert ((water["end_hm3"] >= 0) & (water["end_hm3"] <= sites.max_hm3)).all()


@settings(max_examples=80)
@given(seeds)
def test_fuel_balances_and_is_never_overdrawn(seed):
    system = random_system(seed)
    tables, fuels = dispatch(system), system.fuels
    mwh = thermal_mw(system, tables) @ system.blocks.hours[0]
    burnt = np.einsum("tpf,p->tf", mwh, 1000 * system.paliers.heat_rate[0]) / fuels.kcal_per_unit
    reported = {key: tables["fuels"][key].to_numpy().reshape(STEPS, -1) for key in ("burnt", "end_stock")}
    np.testing.assert_allclose(reported["burnt"], burnt, atol=1e-4)
    stock, supply = fuels.start_stock[0], np.broadcast_to(fuels.quota[0] + fuels.delivery[0], burnt.shape)
    for week in range(STEPS):
        left = (stock + supply[week] - burnt[week]) * fuels.limited
        assert (left > -1e-4).all()
        stock = np.minimum(left, fuels.max_stock[0])
        np.testing.assert_allclose(reported["end_stock"][week], stock, atol=1e-4)
