"""Random meshed networks with batteries, against PyPSA. It runs only where PyPSA is installed."""

import logging

import numpy as np
import pytest
from pytest import approx

from tests.support import dispatch, small_system
from vmargo.system import grid, thermal

pypsa = pytest.importorskip("pypsa", reason="install the `benchmark` extra to compare with PyPSA")
HOURS = np.array([5.0, 3.0, 7.0, 4.0, 5.0])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(12))
def test_flows_and_prices(seed, caplog):
    caplog.set_level(logging.ERROR)
    random, count, blocks = np.random.default_rng(seed), 6 + seed, len(HOURS)
    buses = [f"b{number}" for number in range(count)]
    pairs = [(number, int(random.integers(number))) for number in range(1, count)]
    pairs += [tuple(random.choice(count, 2, replace=False)) for _ in range(count // 2 + 2)]
    (start, end), names = np.transpose(pairs), [f"l{number}" for number in range(len(pairs))]
    limit, reactance = random.uniform(15, 60, len(pairs)), random.uniform(0.05, 0.5, len(pairs))
    # Every other network has a link without reactance. Its flow is unique only where it joins two prices.
    links = seed % 2
    lines = slice(len(pairs) - links)
    reactance[lines.stop :], limit[lines.stop :] = 0, 3
    demand = random.uniform(10, 60, (count, blocks)) * random.uniform(0.5, 1.6, blocks)
    # Every bus has a cheap plant that varies, and a dear one. Their costs differ by block, so that no two answers tie.
    plants, site = [f"g{number}" for number in range(count * blocks)], np.arange(count).repeat(blocks)
    offer = random.uniform(0, 140, (count * blocks, 1)) * np.tile(np.eye(blocks), (count, 1))
    cost, dear = random.uniform(20, 90, count * blocks), random.uniform(120, 160, count)
    stores, at = ["s0", "s1", "s2"], random.choice(count, 3, replace=False)
    power, energy, (into, out_of) = (
        random.uniform(10, 40, 3),
        random.uniform(40, 150, 3),
        random.uniform(0.85, 0.98, (2, 3)),
    )

    ours = dispatch(
        small_system(
            hours=HOURS,
            areas=grid.Areas.of(buses, demand_mw=demand),
            lines=grid.Lines.of(names, start=start, end=end, forward_mw=limit, backward_mw=limit, reactance=reactance),
            renewables=grid.Renewables.of(plants, area=site, available_mw=offer, cost=cost),
            paliers=thermal.Paliers.of(buses, area=range(count), available_mw=500),
            palier_fuels=thermal.PalierFuels.of(buses, palier=range(count), fuel=0, cost=dear),
            batteries=grid.Batteries.of(
                stores, area=at, power_mw=power, energy_mwh=energy, charge_efficiency=into, discharge_efficiency=out_of
            ),
        )
    )

    network, bus = pypsa.Network(snapshots=range(blocks)), np.array(buses)
    network.snapshot_weightings.loc[:, :] = HOURS[:, None]
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=demand.T)
    network.add(
        "Line", names[lines], bus0=bus[start[lines]], bus1=bus[end[lines]], x=reactance[lines], s_nom=limit[lines]
    )
    if links:
        network.add("Link", names[-1], bus0=bus[start[-1]], bus1=bus[end[-1]], p_nom=limit[-1], p_min_pu=-1)
    network.add("Generator", plants, bus=bus[site], p_nom=1, p_max_pu=offer.T, marginal_cost=cost)
    network.add("Generator", buses, bus=buses, p_nom=500, marginal_cost=dear)
    efficiencies = {"efficiency_store": into, "efficiency_dispatch": out_of, "cyclic_state_of_charge": True}
    network.add("StorageUnit", stores, bus=bus[at], p_nom=power, max_hours=energy / power, **efficiencies)
    network.optimize(solver_name="highs", solver_options={"output_flag": False, "threads": 1})

    def by_block(table, column):
        return ours[table][column].to_numpy().reshape(-1, blocks).T

    assert ours["weeks"].cost.item() == approx(network.objective, rel=1e-9)
    assert by_block("subsystems", "price") == approx(network.buses_t.marginal_price[buses].to_numpy(), abs=1e-6)
    assert ours["lines"].saturated.any() and ours["batteries"].discharge_mw.any()
    # Two batteries may share their work in several ways at one cost, and so may a link between equal prices.
    stored = by_block("batteries", "discharge_mw") - by_block("batteries", "charge_mw")
    flows = np.column_stack([network.lines_t.p0[names[lines]], network.links_t.p0])
    prices, unique = by_block("subsystems", "price"), np.abs(stored - network.storage_units_t.p).max(axis=1) < 1e-6
    if links:
        unique &= np.abs(prices[:, start[-1]] - prices[:, end[-1]]) > 1e-6
    assert unique.any() and by_block("lines", "flow_mw")[unique] == approx(flows[unique], abs=1e-6)
