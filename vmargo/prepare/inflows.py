"""QHYAP and QAPPRV: the water that enters the river at each site."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.layouts import WEEKS
from vmargo.prepare.context import Context, Names
from vmargo.prepare.history import historical
from vmargo.prepare.valleys import Valleys, is_fictitious
from vmargo.problems import nearest, refuse
from vmargo.system.columns import NONE
from vmargo.system.hydro import HM3_PER_M3S_HOUR

WHOLE_SHARE = 0.95
"""A whole flow is at least this share of those that spill into it, on average. Gauges err, and rivers lose water."""
_READINGS = {"WHOLE": "each site's whole natural flow", "INCREMENTAL": "the flow that each site adds to the river"}


def prepare_inflows(context: Context, valleys: Valleys) -> list[dict[str, Floats]]:
    """For each site, its columns of [chronicle, step] incremental inflows in m3/s."""
    deck, sites = context.deck, valleys.sites
    rows = [(row, *row.keys[1:]) for row in deck.rows("QHYAP", "PGENHY")]
    flows = historical(context, "QHYAP", sites, rows, valleys.head, "NZH")
    gauged = {row[1] for row in rows}
    _check_all_are_fed(context, valleys, gauged)
    forecast = _forecast(context, sites, flows) if context.run.get("BAPPRV") else flows

    above, has_row = _sites_above(valleys), [name in gauged for name in sites.names]
    # A forecast of a few weeks says nothing of how the record was written, unless the record is empty.
    on_record = any(flows[upper].any() for uppers in above.values() for upper in uppers)
    if _are_whole(context, valleys, flows if on_record else forecast, above, has_row):
        whole, flows, forecast = flows, _incremental(flows, above, has_row), _incremental(forecast, above, has_row)
        _report_lost_forecasts(context, sites, whole, flows, forecast)
    columns, last_year = [], context.years[-1]
    for site, (recorded, inflow) in enumerate(zip(flows, forecast, strict=True)):
        scale = [_inflow_per_m3s(valleys, site, year) for year in context.years]
        by_step = context.by_step(scale) if len(set(scale)) > 1 else np.array(scale[:1])
        columns.append(
            {"inflow_m3s": inflow[:, np.arange(max(len(by_step), inflow.shape[1])) % inflow.shape[1]] / by_step}
        )
        if (inflow[:, -WEEKS:] != recorded).any():
            columns[-1]["recorded_inflow_m3s"] = recorded / _inflow_per_m3s(valleys, site, last_year)
    return columns


def _inflow_per_m3s(valleys: Valleys, site: int, year: int) -> float:
    """A fictitious plant's inflow is in GWh a week."""
    plant = valleys.first_in_service(valleys.turbines_at(site), year)
    return valleys.kwh_per_m3(plant) * 168 * HM3_PER_M3S_HOUR if plant and is_fictitious(plant) else 1.0


def _check_all_are_fed(context: Context, valleys: Valleys, gauged: set[str]) -> None:
    fed = gauged | {group.get("ASHAVA").upper() for group in valleys.site_groups}
    fed |= {group.get("ASHHY2").upper() for group in valleys.plant_groups}
    for name in valleys.sites.names:
        if name not in fed:
            message = f"has no row for {name}, and nothing flows into it. Add its inflows."
            context.problems.error(context.deck.where("QHYAP"), message)


def _forecast(context: Context, sites: Names, inflows: list[Floats]) -> list[Floats]:
    """Chronicle 0 of QAPPRV applies to every chronicle, and a numbered one over it."""
    inflows, touched = [np.tile(inflow, len(context.years)) for inflow in inflows], set()
    recorded = max(map(len, inflows)) - 1
    count = recorded or max(context.run.get("NZZ"), *context.run.values("JZZAP"), 1)
    for row in sorted(context.rows_in_study("QAPPRV", "BAPPRV=1"), key=lambda row: row.keys[2]):
        name, year, chronicle = row.keys
        if (site := sites.find(name, row.where)) is None:
            continue
        if chronicle > count:
            context.problems.warn(row.where, f"has no effect: the study has no inflow chronicle {chronicle}.")
            continue
        if chronicle and count > 1 and len(inflows[site]) == 1:
            inflows[site] = inflows[site].repeat(count + 1, axis=0)
        chosen = slice(chronicle, chronicle + 1) if chronicle and len(inflows[site]) > 1 else slice(None)
        np.copyto(inflows[site][chosen, context.weeks_of(year)], row.values, where=row.values >= 0)
        touched.add(site)
    for site in (site for site in touched if len(inflows[site]) > 1):
        inflows[site][0] = inflows[site][1:].mean(axis=0)
    return inflows


def _report_lost_forecasts(
    context: Context, sites: Names, whole: list[Floats], recorded: list[Floats], forecast: list[Floats]
) -> None:
    """`recorded` and `forecast` are incremental. Water forecast at one site and not at the next vanishes between."""
    for name, river, before, after in zip(sites.names, whole, recorded, forecast, strict=True):
        weeks = np.arange(after.shape[1]) % before.shape[1]
        lost = np.minimum(before[0, weeks], 0.0) - after[0]
        if (lost > (1 - WHOLE_SHARE) * np.abs(river[0, weeks]) + 1e-9).any():
            when = context.calendar.name(int(lost.argmax()))
            told = f"leaves {name} {lost.max():,.0f} m3/s short of the sites above it in {when}, so that water is lost."
            context.problems.warn(context.deck.where("QAPPRV"), f"{told} Forecast every site down the river.")


def _sites_above(valleys: Valleys) -> dict[int, list[int]]:
    """By site, those that spill into it. Fictitious plants and closed pumping loops are no part of a river."""
    below = [valleys.link(group, "ASHAVA") for group in valleys.site_groups]
    plants = list(zip(valleys.plant_groups, valleys.site_of, strict=True))
    fictitious = {site for group, site in plants if is_fictitious(group)}
    loops = {
        (valleys.link(group, "ASHHY2"), site)
        for group, site in plants
        if group.get("AHYTYP").upper() == "POP" and below[site] == NONE
    }
    above: dict[int, list[int]] = {}
    for upper, lower in enumerate(below):
        if lower != NONE and not fictitious & {upper, lower} and (upper, lower) not in loops:
            above.setdefault(lower, []).append(upper)
    return above


def _are_whole(
    context: Context, valleys: Valleys, flows: list[Floats], above: dict[int, list[int]], gauged: list[bool]
) -> bool:
    """As QHYTYP says, or else as the means suggest. The user is told which."""
    problems, names, head = context.problems, valleys.sites.names, valleys.head
    mean = [float(flow[0].mean()) for flow in flows]
    own = _incremental([np.array([[flow]]) for flow in mean], above, gauged)
    arriving = {site: total for site in above if gauged[site] and (total := mean[site] - own[site].item()) > 0}
    short = [site for site, total in arriving.items() if mean[site] < WHOLE_SHARE * total]

    def compared(site: int) -> str:
        return f"{names[site]} has {mean[site]:,.0f} m3/s under sites with {arriving[site]:,.0f}"

    if head.has("QHYTYP"):
        if (reading := head.get("QHYTYP").upper()) not in _READINGS:
            refuse(head.where("QHYTYP"), f"QHYTYP is '{reading}'. {nearest(reading, _READINGS)}")
        why = "as QHYTYP says"
        for site in short if reading == "WHOLE" else ():
            message = f"{compared(site)}, so the river loses the difference there. Check its rows, or QHYTYP."
            problems.warn(context.deck.where("QHYAP"), message)
    elif not arriving:
        return False
    elif short:
        reading, why = "INCREMENTAL", f"since {compared(short[0])}"
    else:
        reading, why = "WHOLE", f"since every site has at least {WHOLE_SHARE:.0%} of those above it"
    told = f"read as {_READINGS[reading]}, {why}"
    problems.readings.append(f"QHYAP and QAPPRV are {told}.")
    # Incremental flows are doubted only when most of the river looks whole.
    if not head.has("QHYTYP") and 2 * len(short) < len(arriving):
        cure = "Say which they are with QHYTYP='WHOLE' or 'INCREMENTAL' in &PGENHY."
        problems.warn(context.deck.where("QHYAP"), f"is {told}. {cure}")
    return reading == "WHOLE"


def _incremental(whole: list[Floats], above: dict[int, list[int]], gauged: list[bool]) -> list[Floats]:
    """Where a site has no row of its own, it has the flow of the sites above it and adds nothing."""

    def arriving(site: int, below: frozenset[int]) -> Floats:
        """`below` ends the search in a river that runs in a loop, which validation reports."""
        uppers = [upper for upper in above.get(site, ()) if upper not in below]
        return sum((flow_at(upper, below | {site}) for upper in uppers), np.zeros(whole[site].shape))

    def flow_at(site: int, below: frozenset[int]) -> Floats:
        return whole[site] if gauged[site] else np.where(whole[site] > 0, whole[site], arriving(site, below))

    return [flow_at(site, frozenset()) - arriving(site, frozenset()) for site in range(len(whole))]
