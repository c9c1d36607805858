"""GENHY: sites, plants, their inflows, availability and curves."""

from __future__ import annotations

from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.groups import Group
from vmargo.deck.layouts import WEEKS
from vmargo.prepare.context import Context, Names
from vmargo.prepare.history import historical
from vmargo.prepare.inflows import prepare_inflows
from vmargo.prepare.network import Geography
from vmargo.prepare.outages import draw_outages
from vmargo.prepare.releases import prepare_releases
from vmargo.prepare.starts import earlier_ends
from vmargo.prepare.valleys import Valleys, is_fictitious
from vmargo.problems import refuse
from vmargo.system.hydro import (
    EfficiencyCurves,
    LevelCurves,
    Plants,
    Sites,
    SmallStations,
    SurfaceCurves,
)


def prepare_hydro(context: Context, geography: Geography, valleys: Valleys) -> dict[str, Any]:
    context.check_span(valleys.head)
    optimised = valleys.head.names("NSLOPT", "ASLOPT")
    for name in optimised:
        valleys.lakes.find(name, valleys.head.where("ASLOPT"))
    starts = _starts(context, valleys)
    if not len(valleys.sites):
        return {}
    sites, surfaces = [], []
    for site, (name, group) in enumerate(zip(valleys.sites.names, valleys.site_groups, strict=True)):
        row = {"name": name, "spills_to": valleys.link(group, "ASHAVA"), "optimised": name in optimised}
        row["diversion_m3s"] = sum(
            plant.get("QDERIV") * valleys.in_service(plant) for plant in valleys.turbines_at(site)
        )
        if name in valleys.lakes.index:
            row |= {"max_hm3": group.get("VSHMAX"), "levels": group.get("NSK"), "default_value": 1e6 * group.get("KSH")}
            row["start_hm3"] = starts.get(name, 0.0)
            if group.has("EVAPOR") or group.has("VSLEVA"):
                volumes = group.counted("NFCEVA", "VSLEVA") or group.values("VSLEVA", 1)
                points = zip(volumes, group.values("SSLEVA", len(volumes), "VSLEVA"), strict=True)
                surfaces += [{"site": site, "volume_hm3": volume, "surface_km2": surface} for volume, surface in points]
                group.counted("NTEEVA", "EVAPOR")
                row["evaporation_mm_day"] = group.values("EVAPOR", WEEKS, "a year")
        sites.append(row)
    parts: dict[str, Any] = {"surface_curves": SurfaceCurves.of_rows(surfaces)}
    with context.problems.section():
        for row, inflows in zip(sites, prepare_inflows(context, valleys), strict=True):
            row |= inflows
    with context.problems.section():
        parts |= prepare_releases(context, valleys, sites)
    with context.problems.section():
        parts |= _curves(context, valleys)
    with context.problems.section():
        parts["small_stations"] = _small_stations(context, valleys)
    return parts | {"sites": Sites.of_rows(sites), "plants": _plants(context, geography, valleys)}


def _starts(context: Context, valleys: Valleys) -> dict[str, Floats]:
    run = context.run
    names = run.names("NSL", "ASL")
    earlier = earlier_ends(context, "VSL", valleys.lakes) if run.get("BSKINI") and len(valleys.lakes) else {}
    starts = dict(earlier)
    for name, volume, level in zip(
        names, *(run.values(key, len(names), "ASL") for key in ("VSLDEB", "VSLDEBM")), strict=True
    ):
        if valleys.lakes.find(name, run.where("ASL")) is None:
            continue
        if name in earlier:
            for key in (key for key, given in (("VSLDEB", volume), ("VSLDEBM", level)) if given):
                told = f"{key} of {name} has no effect: with BSKINI=1, VSL gives its volume."
                context.problems.warn(run.where(key), told, idle=key)
        elif name not in starts:
            site = valleys.sites.index[name]
            starts[name] = np.array([volume])
            if level:
                found = valleys.volume_at(site, np.array([level]), context.years[0], run.where("VSLDEBM"))
                # A full lake's level, rounded to centimetres, can fall a hair above its volume.
                full = valleys.site_groups[site].get("VSHMAX")
                starts[name] = np.where(found < 1.005 * full, np.minimum(found, full), found)
                if volume and abs(starts[name][0] - volume) > 0.005 * full:
                    told = f"VSLDEB of {name} has no effect, since VSLDEBM puts it at {starts[name][0]:,.1f} hm3."
                    context.problems.warn(run.where("VSLDEB"), f"{told} To start from the volume, set its level to 0.")
    if missing := [name for name in valleys.lakes.names if name not in starts]:
        context.problems.warn(run.where("ASL"), f"ASL does not list {', '.join(missing)}, which will start empty.")
    context.places["sites", "start_hm3"] = run.where("VSLDEBM" if not run.has("VSLDEB") else "VSLDEB")
    return starts


def _plants(context: Context, geography: Geography, valleys: Valleys) -> Plants:
    deck, groups = context.deck, valleys.plant_groups
    if not groups:
        return Plants.of()
    service = np.stack([valleys.in_service(group) for group in groups], axis=1)
    percent = context.weekly(deck.rows("HDISPAM") if valleys.head.get("JPAM") else [], valleys.plants, 0, 1)
    listed = np.isfinite(percent).sum(axis=0) > 0
    percent = context.complete("HDISPAM", percent, valleys.plants.names, service * listed)
    rows = []
    for plant, group in enumerate(groups):
        name, kind, machines = valleys.plants.names[plant], group.get("AHYTYP").upper(), group.get("NTU")
        if kind not in ("TUR", "POP", "FIC"):
            context.problems.error(group.where("AHYTYP"), f"AHYTYP is '{kind}'. Give TUR, POP or FIC.")
        mean = percent[:, plant] / 100 if listed[plant] else np.full(len(percent), group.get("XTUDIS"))
        region = geography.regions.need(group.get("ARGHY"), group.where("ARGHY"))
        rows.append(
            {"name": name, "area": geography.area_of(region), "region": geography.regions.names[region]}
            | {"station": group.get("NEMO") or group.get("ACENTRAL"), "company": group.get("AEMPRESA")}
            | {"site": valleys.site_of[plant], "flows_to": valleys.link(group, "ASHHY2")}
            | {"pump": kind == "POP", "fictitious": kind == "FIC", "kwh_per_m3": valleys.kwh_per_m3(group)}
            | {"capacity_mw": machines * group.get("PTU") * service[:, plant]}
            | {
                "availability": draw_outages(
                    context,
                    "hydro",
                    name,
                    mean,
                    1.0,
                    min(machines, 100),
                    valleys.head.get("NZT"),
                    len(valleys.plant_groups),
                )
            }
            | {"machines_m3s": max(machines, 1) * group.get("QTUMAX"), "max_flow_m3s": group.get("PHYMAX")}
            | {"base_flow_m3s": group.get("PHYBAS"), "peaking": group.get("XHYPOI")}
            | {"loss": group.get("XPEHY"), "own_share": group.get("XHYARG")}
            | {"diversion_m3s": 0.0 if kind == "POP" else group.get("QDERIV")}
            | {"has_site_rules": bool(group.get("JHYMIN") or group.get("JHYMAX"))}
        )
    return Plants.of_rows(rows)


def _curves(context: Context, valleys: Valleys) -> dict[str, Any]:
    levels, efficiencies = [], []
    common: dict[str, Any]
    for site in range(len(valleys.sites)):
        for curve in valleys.find("COT", site):
            spans = valleys.partners(curve, "VOL") or refuse(
                curve.where, f"COT {curve.name} has no VOL for its years. Add one."
            )
            for first, last, volumes in spans:
                common = {"site": site, "first_year": first, "last_year": last}
                points = zip(volumes.values, curve.values, strict=True)
                levels += [common | {"volume_hm3": x, "level_m": y} for x, y in points]
    for plant, (name, group) in enumerate(zip(valleys.plants.names, valleys.plant_groups, strict=True)):
        if is_fictitious(group):
            continue
        curves = valleys.find("REN", name=name)
        for curve in curves:
            spans = valleys.partners(curve, "CAU", "VOL")
            if not spans or curve.values.min() < 0:
                refuse(curve.where, f"REN {name} needs values of 0 or more, and a VOL or CAU record for its years.")
            common = {"plant": plant}
            if curve.neighbour not in ("", name):
                neighbour = valleys.site_named(curve.neighbour, curve.where)
                common |= {"neighbour": neighbour, "neighbour_up_to_hm3": curve.neighbour_up_to_hm3}
            elif any(
                other.neighbour not in ("", name)
                and other.first_year <= curve.last_year
                and curve.first_year <= other.last_year
                for other in curves
            ):
                told = (
                    f"this REN {name} names no neighbour, as the others of its years do, so it is their highest band."
                )
                context.problems.warn(curve.where, f"{told} Name the lake, if that is not meant.")
            for first, last, axis in spans:
                terms = common | {"first_year": first, "last_year": last, "by_flow": axis.kind == "CAU"}
                points = zip(axis.values, curve.values, strict=True)
                efficiencies += [terms | {"x": x, "kwh_per_m3": y} for x, y in points]
        if not curves and group.has("ZFCZHY"):
            efficiencies += _namelist_curve(plant, group)
    return {"level_curves": LevelCurves.of_rows(levels), "efficiency_curves": EfficiencyCurves.of_rows(efficiencies)}


def _namelist_curve(plant: int, group: Group) -> list[dict[str, Any]]:
    by_flow = group.has("QFCZHY")
    count_key, key = ("NFCQAP", "QFCZHY") if by_flow else ("NFCVSL", "VFCZHY")
    axis = group.counted(count_key, key) or group.values(key, 1)
    points = zip(axis, group.values("ZFCZHY", len(axis), key), strict=True)
    return [{"plant": plant, "by_flow": by_flow, "x": x, "kwh_per_m3": y} for x, y in points]


def _small_stations(context: Context, valleys: Valleys) -> SmallStations:
    rows = context.deck.rows("HYFIC")
    homes = {row.keys[2]: valleys.sites.need(row.keys[1], row.where) for row in rows}
    stations = Names("a station", homes, context.problems)
    energy = (
        historical(context, "HYFIC", stations, [(row, row.keys[2], *row.keys[4:]) for row in rows], valleys.head, "NZH")
        if rows
        else []
    )
    result = []
    for (name, site), gwh in zip(homes.items(), energy, strict=True):
        if site not in valleys.site_of:
            refuse(
                context.deck.where("HYFIC"), f"{name} is at {valleys.sites.names[site]}, which has no plant. Add one."
            )
        result.append({"name": name, "plant": valleys.site_of.index(site), "weight": gwh})
    return SmallStations.of_rows(result)
