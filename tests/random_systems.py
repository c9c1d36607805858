"""Small random systems that use every constraint family, often in conflict."""

import dataclasses

import numpy as np

from tests.support import small_system
from vmargo.system import Rules, grid, hydro, thermal, time
from vmargo.system.columns import with_mean


def random_system(seed, steps=3, paliers=None):
    random = np.random.default_rng(seed)
    blocks, areas, sites = (int(random.integers(1, top)) for top in (5, 4, 5))
    paliers = paliers or int(random.integers(1, 8))

    def names(prefix, count):
        return [f"{prefix}{number}" for number in range(count)]

    def some(high, *shape, chance=0.5, otherwise=0.0):
        return np.where(random.random(shape) < chance, random.uniform(0, high, shape), otherwise)

    def area(count):
        return random.integers(areas, size=count)

    below = np.array([random.choice([-1, *range(site + 1, sites)]) for site in range(sites)])
    capacity = some(300, sites, chance=0.7)
    lakes = np.flatnonzero(capacity)
    pumps = np.flatnonzero((below >= 0) & (random.random(sites) < 0.3))
    plants = sites + len(pumps)
    burners = [(p, f) for p in range(paliers) for f in random.permutation(3)[: random.integers(1, 4)]]
    return small_system(
        hours=random.uniform(5, 60, blocks).tolist(),
        steps=steps,
        rules=Rules(commitment=bool(seed % 2), energy_reserve=True, peak_reserve=True),
        reserve_areas=grid.ReserveAreas.of(["R"]),
        areas=grid.Areas.of(
            names("A", areas), demand_mw=some(70 * paliers, steps, areas, blocks, chance=0.9), reserve_area=0
        ),
        shortage_steps=grid.ShortageSteps.of(
            ["light", "deep"], share=[0.1, random.choice([0.2, 0.9])], cost=[400, 900]
        ),
        lines=grid.Lines.of(
            names("L", areas - 1),
            start=range(areas - 1),
            end=range(1, areas),
            loss=some(0.1, areas - 1),
            forward_mw=some(200, areas - 1, chance=0.9),
            backward_mw=some(200, areas - 1, chance=0.9),
        ),
        fuels=thermal.Fuels.of(
            ["gas", "coal", "oil"],
            kind=["gas", "coal", "oil"],
            kcal_per_unit=[8.4e6, 5.4e6, 1e7],
            limited=[True, True, False],
            quota=some(1000 * paliers, steps, 3, chance=0.8) * [1, 0, 0],
            delivery=some(3000, steps, 3) * [0, 1, 0],
            max_stock=[0, 2500, 0],
            start_stock=[0, 1000, 0],
        ),
        paliers=thermal.Paliers.of(
            names("P", paliers),
            area=area(paliers),
            available_mw=some(200, steps, paliers, chance=0.9),
            region="R",
            heat_rate=random.uniform(1500, 3000, paliers),
            forced_mw=some(120, paliers, chance=0.2),
            max_use=some(1, paliers, chance=0.2, otherwise=1),
            minimum_share=some(0.7, paliers, chance=0.8),
            committed=random.random(paliers) < 0.6,
            gas_power_share=some(0.4, paliers, chance=0.2),
        ),
        palier_fuels=thermal.PalierFuels.of_rows(
            [{"palier": p, "fuel": f, "cost": random.uniform(5, 250)} for p, f in burners]
        ),
        renewables=grid.Renewables.of(
            ["W"], area=area(1), available_mw=some(150, steps, 1, blocks), uncertainty=0.2, cost=2
        ),
        sites=hydro.Sites.of(
            names("S", sites),
            inflow_m3s=random.uniform(-20, 400, (steps, sites)),
            max_hm3=capacity,
            spills_to=below,
            start_hm3=capacity * random.random(sites),
            default_value=some(40_000, sites),
            evaporation_mm_day=some(9, sites),
            min_release_m3s=some(500, sites, chance=0.3),
            max_release_m3s=some(300, sites, chance=0.3, otherwise=np.inf),
            min_hm3=capacity * some(1, sites, chance=0.3),
            diversion_m3s=some(100, sites, chance=0.2),
            max_spill_m3s=some(100, sites, chance=0.2, otherwise=np.inf),
        ),
        surface_curves=hydro.SurfaceCurves.of(names("", len(lakes)), site=lakes, volume_hm3=0, surface_km2=80),
        plants=hydro.Plants.of(
            names("H", plants),
            area=area(plants),
            site=[*range(sites), *below[pumps]],
            flows_to=[*below, *pumps],
            pump=np.arange(plants) >= sites,
            capacity_mw=some(250, plants, chance=0.9),
            peaking=some(1, plants, otherwise=1),
            kwh_per_m3=random.uniform(0.05, 0.3, plants) + 0.3 * (np.arange(plants) >= sites),
            base_flow_m3s=some(80, plants, chance=0.2),
        ),
        exchanges=grid.Exchanges.of(
            ["X"],
            area=area(1),
            import_mw=some(80, 1),
            export_mw=some(80, 1),
            import_spot_price=150,
            export_spot_price=60,
            export_contract_mw=40,
            export_contract_price=500,
            needs_backing=True,
            flat_spot=random.random() < 0.5,
        ),
        export_backing=grid.ExportBacking.of(["1"], palier=0, exchange=0, mw=50),
        offtakes=grid.Offtakes.of(["T", "H"], palier=[0, -1], plant=[-1, 0], mw=some(40, 2, chance=0.3)),
        local_minimums=grid.LocalMinimums.of(["R"], required_mw=some(300, 1, chance=0.3)),
    )


def with_equal_costs(system, seed):
    """In round numbers, so that costs tie and limits are met exactly; and with pondage, rule curves and a mesh."""
    random, steps = np.random.default_rng([seed, 1]), system.calendar.steps
    areas, sites, blocks = len(system.areas), system.sites, len(system.blocks)

    def rounded(part, **units):
        return part.replace(**{key: unit * np.round(getattr(part, key) / unit) for key, unit in units.items()})

    def among(choices, *shape):
        return random.choice(choices, shape)

    sites = rounded(sites, max_hm3=50, inflow_m3s=50 / 0.36, min_release_m3s=50 / 0.36, max_release_m3s=50 / 0.36)
    capacity = sites.max_hm3[0]
    lines = 2 * (areas - 1)
    start = random.integers(areas, size=lines)
    return dataclasses.replace(
        system,
        blocks=system.blocks.replace(hours=100 / blocks),
        situations=time.Situations.of(["1"], inflow=1),
        areas=rounded(system.areas, demand_mw=50),
        lines=grid.Lines.of(
            [f"L{number}" for number in range(lines)],
            start=start,
            end=(start + random.integers(1, max(areas, 2), size=lines)) % areas,
            loss=among([0, 0, 0.1, 0.05], lines),
            forward_mw=among([0, 50, 200], lines),
            backward_mw=among([50, 200], lines),
        ),
        paliers=rounded(system.paliers, available_mw=50, forced_mw=50, minimum_share=0.5, heat_rate=1000),
        palier_fuels=system.palier_fuels.replace(cost=among([20, 60, 60, 150], len(system.palier_fuels))),
        renewables=rounded(system.renewables, available_mw=50).replace(cost=among([0, 0, -30], 1)),
        sites=sites.replace(
            inflow_m3s=with_mean(sites.inflow_m3s[0] * among([0, 1, 1, 2], 3, steps, 1)),
            start_hm3=capacity * among([0, 0.5, 1], len(sites)),
            min_hm3=capacity * among([0, 0, 0, 0.5], steps, len(sites)),
            final_hm3=capacity * among([0, 0, 0.5], len(sites)),
            pondage_hm3=among([np.inf, np.inf, 0, 1], len(sites)),
            default_value=among([0, 6000], len(sites)),
            levels=4,
        ),
        plants=rounded(system.plants, capacity_mw=50).replace(kwh_per_m3=np.where(system.plants.pump, 0.5, 0.1)),
    )
