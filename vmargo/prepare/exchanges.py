"""&CONNEX, PEXMAX, PIMMAX, PCMAXIPO, TRCONT and INTER: trade with neighbours."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.prepare.context import Context, Names
from vmargo.prepare.network import Geography, union
from vmargo.prepare.thermal import Fleet
from vmargo.system.grid import Exchanges, ExportBacking, Offtakes

_PRICES = {"KIMC": "import_contract", "KEXC": "export_contract", "KIMS": "import_spot", "KEXS": "export_spot"}


def prepare_exchanges(context: Context, geography: Geography, fleet: Fleet, blocks: int) -> dict[str, Any]:
    deck, groups = context.deck, context.yearly_groups("CONNEX", "JANCXD", "JANCXF")
    listed = [group.names("NCX", "ACX") if group else [] for group in groups]
    links = union(context, "a link of ACX", listed)
    if not len(links):
        return {}
    if idle := [str(year) for year, group in zip(context.years, groups, strict=True) if group is None]:
        context.problems.warn(
            deck.groups("CONNEX")[0].place, f"no &CONNEX group holds in {', '.join(idle)}: there is no trade then."
        )
    yearly = {key: np.zeros((len(groups), len(links))) for key in ("PCXMAX", "PEXMXC", "PIMMXC", "COMPEXP", *_PRICES)}
    area = np.zeros((context.calendar.steps, len(links)), dtype=int)
    for index, (year, group, names) in enumerate(zip(context.years, groups, listed, strict=True)):
        if group is None:
            continue
        here = [links.index[name] for name in names]
        for key, values in yearly.items():
            contract = {"KIMC": "PIMMXC", "KEXC": "PEXMXC"}.get(key)
            if group.has(key) or contract is None or yearly[contract][index].any():
                values[index, here] = group.values(key, len(here), "ACX")
        for link, region in zip(here, group.values("ARGCX", len(here), "ACX"), strict=True):
            weeks = context.weeks_of(year)
            area[weeks, link] = geography.area_of(geography.regions.need(region, group.where("ARGCX")))[weeks]
    by_step = {key: context.by_step(values) for key, values in yearly.items()}
    capacity = by_step["PCXMAX"]

    limits = defaultdict(list)
    for row in deck.rows("PCMAXIPO", counts=(blocks,)):
        if row.keys[2] not in ("IMP", "EXP"):
            context.problems.error(row.where, f"the sense is '{row.keys[2]}'. Give IMP or EXP.")
        limits[context.find_dated(links, row.keys[1], row.where, row.keys[0]), row.keys[2]].append(
            (row.keys[0], 1, row.values)
        )
    columns: dict[str, Any] = {f"{name}_price": 1000 * by_step[key] for key, name in _PRICES.items()}
    for name, sense, file in (("import", "IMP", "PIMMAX"), ("export", "EXP", "PEXMAX")):
        held = np.stack([context.held(limits[link, sense], blocks, np.inf) for link in range(len(links))], axis=1)
        columns[f"{name}_limit_mw"] = np.minimum(held, capacity[:, :, None])
        offered = context.yearly_chronicles(file, links, (1, 0, 2), capacity) if deck.has(file) else None
        columns[f"{name}_mw"] = np.stack(offered, axis=2) if offered else capacity
    backing = _backing(context, fleet, links)
    for link in np.setdiff1d(np.flatnonzero(yearly["PEXMXC"].any(axis=0)), backing.exchange).tolist():
        where = deck.groups("CONNEX")[0].where("PEXMXC")
        context.problems.warn(
            where, f"PEXMXC of {links.names[link]} has no effect: TRCONT gives it no backing, so its exports are spot."
        )
    exchanges = Exchanges.of(
        links.names,
        area=area,
        import_contract_mw=by_step["PIMMXC"],
        export_contract_mw=by_step["PEXMXC"],
        flat_spot=(by_step["COMPEXP"] == 0) & (capacity > 0),
        needs_backing=True,
        **columns,
    )
    return {"exchanges": exchanges, "export_backing": backing}


def _backing(context: Context, fleet: Fleet, links: Names) -> ExportBacking:
    pledged: dict[tuple[int, int], Floats] = defaultdict(lambda: np.zeros(context.calendar.steps))
    for row in context.rows_in_study("TRCONT"):
        palier, link = fleet.palier(row.keys[0], row.where), links.find(row.keys[1], row.where)
        if palier is not None and link is not None:
            pledged[palier, link][context.weeks_of(row.keys[2])] += row.values
    return ExportBacking.of_rows(
        [{"palier": palier, "exchange": link, "mw": mw} for (palier, link), mw in pledged.items()]
    )


def prepare_offtakes(context: Context, fleet: Fleet, plants: Names) -> dict[str, Any]:
    rows: dict[tuple[str, int], dict[str, Any]] = {}
    for row in context.rows_in_study("INTER"):
        kind, name, year = row.keys
        if kind not in ("TER", "HID"):
            context.problems.error(row.where, f"the type is '{kind}'. Give TER (a palier) or HID (a hydro plant).")
            continue
        source = fleet.palier(name, row.where) if kind == "TER" else plants.find(name, row.where)
        if source is not None:
            blank = {
                "name": f"{kind} {name}",
                "palier" if kind == "TER" else "plant": source,
                "mw": np.zeros(context.calendar.steps),
            }
            rows.setdefault((kind, source), blank)["mw"][context.weeks_of(year)] += row.values
    return {"offtakes": Offtakes.of_rows(list(rows.values()))}
