"""Seeded random systems that mix every feature of a case, and the same with some kinds of feature taken out."""

import dataclasses
import functools

import numpy as np

from tests.random_systems import random_system
from vmargo.system import Calendar, Rules, grid, hydro, thermal, time
from vmargo.system.columns import with_mean

CHRONICLES = 2


def changed(system, **parts):
    """Each keyword is a whole part, or a dictionary of new values for some of its columns or keys."""
    for name, part in parts.items():
        if isinstance(part, dict):
            old = getattr(system, name)
            parts[name] = old.replace(**part) if hasattr(old, "columns") else dataclasses.replace(old, **part)
    return dataclasses.replace(system, **parts)


def without(system, *names):
    return changed(system, **{name: type(getattr(system, name)).of() for name in names})


class _Dice:
    def __init__(self, seed, system):
        self.random, self.steps, self.blocks = (
            np.random.default_rng([seed, 2]),
            system.calendar.steps,
            len(system.blocks),
        )

    def uniform(self, low, high, *shape):
        return self.random.uniform(low, high, shape)

    def some(self, low, high, *shape, chance=0.4, otherwise=0.0):
        return np.where(self.flags(*shape, chance=chance), self.uniform(low, high, *shape), otherwise)

    def flags(self, *shape, chance=0.5):
        return self.random.random(shape) < chance

    def among(self, choices, *shape):
        return self.random.choice(choices, shape)

    def few(self, rows, chance=0.4):
        return [row for row in np.asarray(rows).tolist() if self.flags(chance=chance)]

    def chronicles(self, mean):
        """About [1, step, asset, ...] values."""
        shape = (CHRONICLES, self.steps, mean.shape[2], *[1] * (mean.ndim - 3))
        return with_mean(mean * self.uniform(0.5, 1.5, *shape))


@functools.lru_cache(maxsize=1)
def mixed_system(seed):
    """Two to four steps in one or two years, each of a day or two, from a start that may be in mid-year."""
    random = np.random.default_rng([seed, 3])
    per_year, years = [(2, 1), (3, 1), (2, 2)][random.integers(3)]
    steps = per_year * years
    start = int(steps > 2 and random.random() < 0.4)
    system = random_system(seed, steps)
    calendar = Calendar(
        *(2021, per_year, start, steps, steps, time.even_months(per_year)),
        discount=float(random.choice([1.0, 0.97])),
        step_discounts=tuple(random.choice([1.0, 0.9], per_year).tolist()) * (random.random() < 0.2),
    )
    system = changed(system, calendar=calendar)
    dice = _Dice(seed, system)
    for add in (_time, _grid, _fleet, _trade, _rivers, _curves, _rules_of_lakes):
        system = add(system, dice)
    return _outages(system, dice) if seed % 10 in (0, 4) else system


def _outages(system, dice):
    def failing(part, **more):
        rate = dice.some(0.1, 0.6, len(part), chance=0.5)
        return {"outage_rate": rate, "repair_hours": dice.some(10, 100, len(part), chance=0.7) * (rate > 0), **more}

    units = failing(system.units)
    plants = failing(system.plants)
    return changed(
        system,
        paliers=failing(system.paliers),
        units={key: np.where(values > 0, values, -1) for key, values in units.items()},
        plants=plants | {"machines": np.where(plants["outage_rate"] > 0, dice.among([1, 3], len(system.plants)), 1)},
        lines=failing(system.lines),
    )


def _time(system, dice):
    count, total = int(dice.among([1, 2, 3])), int(dice.among([24, 48]))
    edges = np.sort(dice.random.choice(np.arange(1, total), dice.blocks - 1, replace=False))
    hours = np.diff([0, *edges, total])
    in_block = dice.random.permutation(np.arange(dice.blocks).repeat(hours))
    draws = {family: dice.among(CHRONICLES + 1, count) for family in time.FAMILIES}
    return changed(
        system,
        blocks={"hours": hours, "holds_hour": (in_block == np.arange(dice.blocks)[:, None]) & dice.flags()},
        situations=time.Situations.of(
            [str(row + 1) for row in range(count)],
            weight=dice.uniform(1, 3, count),
            inflow_by_step=np.where(dice.flags(dice.steps, count, chance=0.1), 1, -1),
            **draws,
        ),
        rules={"chained": bool(dice.flags(chance=0.3)), "class_weights": (1.0, 2.0), "extra_years": int(dice.among(2))},
    )


def _grid(system, dice):
    areas, chain = len(system.areas), system.lines
    more = int(dice.among(3)) * (areas > 1)
    start, count = dice.among(areas, more), len(chain) + more
    is_meshed = dice.flags()
    lines = grid.Lines.of(
        [f"L{number}" for number in range(count)],
        start=[*chain.start[0], *start],
        end=[*chain.end[0], *(start + 1 + dice.among(max(areas - 1, 1), more)) % areas],
        forward_mw=dice.uniform(5, 150, 1, count, dice.blocks) * dice.flags(dice.steps, count, 1, chance=0.9),
        backward_mw=dice.some(5, 150, count, chance=0.9),
        loss=dice.some(0, 0.1, count),
        reactance=dice.some(0.1, 2, count, chance=0.9) * is_meshed,
        square_loss=dice.some(1e-5, 5e-4, count, chance=0.2),
        cost=dice.some(0, 5, count, chance=0.2),
        flow_penalty=dice.some(0, 30, count, chance=0.1),
        start_sets_price=dice.flags(count) & (np.arange(count) < len(chain)),
    )
    terms = [
        {"line": line, "backward": dice.flags(), "area": dice.among(areas), "share": dice.uniform(0, 0.3)}
        | {"relaxed_share": 0.6, "price_gap": dice.some(1, 200), "price_gap_share": dice.some(0.1, 2)}
        for line in dice.few(range(count), 0.3)
    ]
    stores = int(dice.among([0, 0, 1, 2]))
    return changed(
        system,
        areas={
            "demand_mw": dice.chronicles(system.areas.demand_mw * dice.flags(areas, 1, chance=0.85)),
            "hourly_demand_mw": dice.uniform(0.8, 1.2, areas, 24) * dice.flags(),
            "market": np.arange(areas) == 0,
            "price_cap": dice.some(50, 200, areas, otherwise=np.inf),
        },
        lines=lines,
        flow_limits=grid.FlowLimits.of_rows(terms),
        shortage_steps=grid.ShortageSteps.of(
            ["light", "deep", "local"],
            area=[-1, -1, 0],
            share=[*system.shortage_steps.share[0], float(dice.some(0, 0.3))],
            cost=[400, 900, 650],
            voltage=[True, False, False],
        ),
        renewables={
            "available_mw": dice.chronicles(system.renewables.available_mw),
            "capacity_mw": dice.some(50, 300, 1, otherwise=np.inf),
            "cost": dice.among([2, 2, 2, -20], 1),
            "hourly_shape": 1 + dice.uniform(-0.5, 0.5, 1, 24) * dice.flags(),
        },
        batteries=grid.Batteries.of(
            [f"B{number}" for number in range(stores)],
            area=dice.among(areas, stores),
            power_mw=dice.uniform(5, 60, stores),
            charge_mw=dice.some(5, 60, stores, otherwise=-1),
            energy_mwh=dice.uniform(10, 300, stores),
            charge_efficiency=dice.uniform(0.8, 1, stores),
            discharge_efficiency=dice.uniform(0.8, 1, stores),
            charges_from=dice.among([-1, -1, 0], stores),
        ),
    )


def _fleet(system, dice):
    paliers, count, burners = system.paliers, len(system.paliers), len(system.palier_fuels)
    available_mw, scale = dice.chronicles(paliers.available_mw), system.blocks.hours.sum() / 100
    return changed(
        system,
        thermometers=thermal.Thermometers.of(
            ["T"], temperature_c=dice.chronicles(dice.uniform(0, 30, 1, dice.steps, 1))
        ),
        fuels={key: dice.chronicles(getattr(system.fuels, key) * scale) for key in ("quota", "delivery")}
        | {"start_stock": [0, 200, 0], "max_stock": [0, 500, 0]},
        paliers={
            "available_mw": available_mw,
            "kind": dice.among(["TG", "TV"], count),
            "max_load": dice.some(0.7, 1, count, otherwise=1),
            "node_factor": dice.some(0.9, 1.1, count, otherwise=1),
            "sets_peak_floor": dice.flags(count),
            "in_price_g": dice.flags(count, chance=0.8),
            "thermometer": dice.among([-1, 0], count),
            "hot_loss": dice.some(0, 0.01, count),
            "cold_gain": dice.some(0, 0.01, count),
            "heat_risk_c": dice.some(10, 25, count, otherwise=np.inf),
            "heat_risk_loss": dice.some(0, 0.2, count, chance=0.8),
            "cold_risk_c": dice.some(5, 15, count, otherwise=-np.inf),
            "cold_risk_loss": dice.some(0, 0.2, count, chance=0.8),
            "gas_energy_share": dice.some(0, 0.6, count, chance=0.2),
        },
        palier_fuels={
            "cost": system.palier_fuels.cost * dice.uniform(0.8, 1.2, dice.steps, 1),
            "cost_b": dice.some(5, 250, burners, otherwise=-1),
            "cost_g": dice.some(5, 250, burners, otherwise=-1),
            "recognised": dice.among([1, 2, 3], burners),
        },
        units=thermal.Units.of(
            [f"U{row}" for row in range(count)], palier=range(count), capacity_mw=300, available_mw=available_mw[0]
        ),
    )


def _trade(system, dice):
    links, required_mw = system.exchanges, system.local_minimums.required_mw
    system = changed(
        system,
        exchanges={key: dice.chronicles(getattr(links, key)) for key in ("import_mw", "export_mw")}
        | {key: dice.some(5, 60, 1, 1, dice.blocks, otherwise=np.inf) for key in ("import_limit_mw", "export_limit_mw")}
        | {"import_contract_mw": dice.some(5, 30, 1), "import_contract_price": 90},
        local_minimums={"required_mw": required_mw / 2, "hydro_share": dice.some(0, 1, 1)},
    )
    return with_row(system, "exchanges", name="Y", area=0, import_mw=dice.some(0, 20), import_spot_price=170)


def _rivers(system, dice):
    sites, plants, count = system.sites, system.plants, len(system.sites)

    def below(site):
        return dice.among([-1, *range(site + 1, count)])

    channels = [
        {"name": f"C{site}", "site": site, "flows_to": below(site), "min_m3s": dice.some(0, 200)}
        | {"max_m3s": dice.some(0, 200, otherwise=np.inf)}
        | {key: dice.some(10, 30_000, otherwise=-1) for key in ("min_penalty", "max_penalty")}
        for site in dice.few(range(count), 0.25)
    ]
    size = len(plants)
    stations = [{"name": f"M{part}", "plant": 0, "weight": dice.uniform(1, 5, dice.steps)} for part in range(2)]
    return changed(
        system,
        sites={
            "inflow_m3s": dice.chronicles(sites.inflow_m3s),
            "max_hm3": sites.max_hm3 / 4,
            "start_hm3": sites.start_hm3 / 4,
            "min_hm3": sites.min_hm3 / 4,
            "pondage_hm3": dice.among([np.inf, np.inf, 0, 0.5], count),
            "optimised": dice.flags(count, chance=0.7),
            "levels": 4,
            "seeps_to": [below(site) for site in range(count)],
        },
        channels=hydro.Channels.of_rows(channels),
        plants={
            "region": "R",
            "fictitious": np.arange(size) == 0,
            "availability": np.minimum(dice.chronicles(np.ones((1, 1, size))), 1.0),
            "machines_m3s": dice.some(100, 500, size, otherwise=np.inf),
            "max_flow_m3s": dice.some(100, 500, size, otherwise=np.inf),
            "min_mw": dice.some(0, 30, size, chance=0.15),
            "loss": dice.some(0, 0.05, size),
            "own_share": np.where(plants.pump, 1.0, dice.some(0.4, 1, size, chance=0.2, otherwise=1)),
        },
        small_stations=hydro.SmallStations.of_rows(stations),
    )


def _curves(system, dice):
    lakes, full, plants = system.lakes.tolist(), system.capacity_hm3, system.plants
    at_lakes = np.flatnonzero(np.isin(plants.site, lakes) & ~plants.pump)

    def points(site, key, values, x="volume_hm3"):
        return [{x: full[site] * part, key: value} for part, value in zip((0, 0.4, 1), np.sort(values), strict=True)]

    def of_lakes(chosen, key, low, high):
        return [{"site": site} | row for site in chosen for row in points(site, key, dice.uniform(low, high, 3))]

    yields = []
    for plant in dice.few(at_lakes):
        site, by_flow = plants.site[plant], bool(dice.flags(chance=0.3))
        tops = [full[lakes[0]] / 2, 2 * full[lakes[0]]] if lakes[0] != site else [np.inf]
        for top in tops:
            rows = points(site, "kwh_per_m3", plants.kwh_per_m3[plant] * dice.uniform(0.7, 1, 3), "x")
            common = {
                "plant": plant,
                "by_flow": by_flow,
                "neighbour": lakes[0] if top < np.inf else -1,
                "neighbour_up_to_hm3": top,
            }
            yields += [row | common | {"x": row["x"] * (10 if by_flow else 1)} for row in rows]
    powers = [
        {"plant": plant} | row
        for plant in dice.few(at_lakes, 0.2)
        for row in points(plants.site[plant], "mw", dice.uniform(20, 200, 3))
    ]
    return changed(
        system,
        level_curves=hydro.LevelCurves.of_rows(of_lakes(dice.few(lakes), "level_m", 100, 200)),
        surface_curves=hydro.SurfaceCurves.of_rows(of_lakes(dice.few(lakes), "surface_km2", 0, 80)),
        seepage_curves=hydro.SeepageCurves.of_rows(of_lakes(dice.few(lakes), "flow_m3s", 0, 40)),
        efficiency_curves=hydro.EfficiencyCurves.of_rows(yields),
        power_curves=hydro.PowerCurves.of_rows(powers),
    )


def _rules_of_lakes(system, dice):
    lakes, full, count = system.lakes.tolist(), system.capacity_hm3, len(system.sites)
    floods = [
        {
            "site": site,
            "above_hm3": 0.6 * full[site],
            "down_to_hm3": 0.5 * full[site],
            "release_m3s": dice.uniform(50, 600),
        }
        | ({"neighbour": lakes[0], "neighbour_above_hm3": full[lakes[0]] / 2} if site != lakes[0] else {})
        for site in dice.few(lakes, 0.25)
    ]
    declared = [
        {"site": site, "year": 2021, "last_year": 2021 + site % 2, "up_to_hm3": full[site] * top, "value": value}
        | ({"chained": lakes[0], "chained_up_to_hm3": full[lakes[0]] * level} if site != lakes[0] else {})
        for site in dice.few(lakes, 0.3)
        for level in ((0.5, 1.0) if site != lakes[0] else (1.0,))
        for top, value in zip((0.5, 1.0), np.sort(dice.uniform(0, 40_000, 2))[::-1], strict=True)
    ]
    joint = [{"name": "J", "site": 0, "other_site": count - 1, "min_m3s": dice.uniform(0, 600)}]
    valued = [(cut, site) for cut in dice.few([0], 0.3) for site in system.optimised_lakes[:1]]
    return changed(
        system,
        sites={
            "final_hm3": full * dice.some(0, 1, count, chance=0.2),
            "valued_up_to_hm3": np.where(dice.flags(count, chance=0.15), 0.7 * full, np.inf),
            "target_hm3": full * dice.some(0, 1, count, chance=0.2),
            "target_cost": dice.uniform(100, 20_000, count),
            "release_ratio": dice.some(1.05, 2, count, chance=0.25, otherwise=np.inf),
        },
        flood_rules=hydro.FloodRules.of_rows(floods),
        joint_releases=hydro.JointReleases.of_rows(joint if count > 1 and dice.flags(chance=0.3) else []),
        declared_values=hydro.DeclaredValues.of_rows(declared),
        terminal_cuts=hydro.TerminalCuts.of(["steep", "flat"], worth=[0, 1e4 * full[valued[0][1]]])
        if valued
        else hydro.TerminalCuts.of(),
        terminal_slopes=hydro.TerminalSlopes.of_rows(
            [{"cut": cut, "site": site, "value": value} for _, site in valued for cut, value in enumerate((2e4, 2e3))]
        ),
    )


def single(system):
    """With one situation, on the mean chronicles, and without commitment. What can fail is always out, or never."""
    sure = {name: {"outage_rate": getattr(system, name).outage_rate > 0.4} for name in ("paliers", "plants", "lines")}
    one = time.Situations.of(["1"])
    return changed(system, situations=one, rules=Rules(class_weights=(1.0,)), units={"outage_rate": -1}, **sure)


def linear(system):
    """Without what makes a week more than one LP, negative prices aside."""
    return changed(
        without(single(system), "flood_rules", "offtakes"), flow_limits={"price_gap": 0, "price_gap_share": 0}
    )


def convex(system):
    """With known inflows, and without what SDDP leaves out or only approximates."""
    system = without(linear(system), "efficiency_curves", "power_curves", "declared_values")

    def straight(curves, key):
        """Through zero, so that an empty lake loses nothing."""
        return curves.replace(**{key: curves.volume_hm3 * 0.5})

    return changed(
        system,
        sites={
            "inflow_m3s": system.sites.inflow_m3s[0],
            "optimised": True,
            "release_ratio": np.inf,
            "valued_up_to_hm3": np.inf,
        },
        fuels={"start_stock": 0, "max_stock": 0},
        exchanges={"needs_backing": False},
        surface_curves=straight(system.surface_curves, "surface_km2"),
        seepage_curves=straight(system.seepage_curves, "flow_m3s"),
    )


def gentle(system):
    """Without the rules that can conflict, so that no penalty is paid."""
    return changed(
        without(system, "joint_releases", "local_minimums"),
        sites=dict.fromkeys(("min_release_m3s", "diversion_m3s", "min_hm3", "final_hm3"), 0)
        | {"inflow_m3s": np.abs(system.sites.inflow_m3s), "max_release_m3s": np.inf, "max_spill_m3s": np.inf},
        channels={"min_m3s": 0, "max_penalty": -1},
        plants={"base_flow_m3s": 0, "min_mw": 0},
        paliers={"forced_mw": 0},
        shortage_steps={"share": [0.1, 0.9, 0.1]},
    )


def flat(system):
    """With the same data in every block and hour of a step."""
    parts = {
        name: {
            key: getattr(part, key)[..., :1]
            for key, spec in part.columns().items()
            if {"block", "hour"} & set(spec.axes)
        }
        for name, part in system.components()
        if name != "blocks"
    }
    return changed(system, **parts)


def with_row(system, name, /, **values):
    """With one more asset, which has the defaults in its other columns."""
    part = getattr(system, name)
    rows = [
        {"name": label}
        | {key: getattr(part, key).take(row, spec.axes.index("asset")) for key, spec in part.columns().items()}
        for row, label in enumerate(part.names)
    ]
    return changed(system, **{name: type(part).of_rows([*rows, {"name": str(len(part) + 1)} | values])})
