"""Operating rules of the lakes: QHLMIN, QHLMAX, VSLMAX, flood control, the concessions and ATECHOPBA."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from vmargo.arrays import Flags, Floats
from vmargo.deck.lakes import Curve, Record, labelled_records, read_blocks
from vmargo.deck.layouts import WEEKS
from vmargo.prepare.context import Context, Names
from vmargo.prepare.loads import MONTH_STARTS
from vmargo.prepare.valleys import Valleys
from vmargo.problems import Where, nearest, refuse
from vmargo.system.hydro import FloodRules, JointReleases

# The manual's keywords are named after the three lakes that they bind, in the order of ASLCON.
_DEFAULT_LAKES = ("CHO", "PIE", "PBA")
_CONCESSIONS = (("QMINLI", "QMAXCH", "HCHMIN"), ("QMINPI", "QMAXPI", "HPAMIN"), ("QMINNQ", "QMAXPB", "HPBMIN"))
_ATTENUATION = (
    *("NCHNIV", "NPANIV", "NPBNIV", "NRSM", "HCHLIM", "HPALI2", "HPALIM", "HPBLIM"),
    *("QSLCHO", "QSLCH2", "QSLCH3", "QSLCH4", "QSLCHV", "QSLPBA"),
)


def prepare_releases(context: Context, valleys: Valleys, sites: list[dict[str, Any]]) -> dict[str, Any]:
    """Adds each site's limits to its row, and returns the components that bind more than one number."""
    for name, top in _weekly_blocks(context, "VSLMAX", valleys.lakes, np.inf).items():
        sites[valleys.sites.index[name]]["valued_up_to_hm3"] = top
    floods: list[dict[str, Any]] = []
    for key, file, column, fill in (
        ("JHYMIN", "QHLMIN", "min_release_m3s", 0.0),
        ("JHYMAX", "QHLMAX", "max_release_m3s", np.inf),
    ):
        is_asked = any(group.get(key) == 1 for group in valleys.plant_groups)
        flows = _weekly_blocks(context, file, valleys.plants, fill, f"{key}=1") if is_asked else {}
        stricter = np.minimum if fill else np.maximum
        for name, site, group in zip(valleys.plants.names, valleys.site_of, valleys.plant_groups, strict=True):
            if group.get(key) == 1 and name not in flows:
                context.problems.error(context.deck.where(file), f"has no block for {name}, whose {key} is 1. Add one.")
            elif group.get(key) == 1:
                own = np.where(valleys.in_service(group), flows[name], fill)
                sites[site][column] = stricter(sites[site].get(column, fill), own)
            elif name in flows:
                context.problems.warn(
                    context.deck.where(file), f"the block of {name} has no effect: its {key} is not 1."
                )
    for site, in_force in _asking(valleys, "JHYMIN", 3).items():
        volume, flow = (_weekly(context, valleys.find(kind, site), fill) for kind, fill in (("VXC", 1e9), ("QXC", 0.0)))
        if volume is None or flow is None:
            refuse(
                context.deck.where("CALQHY"),
                f"has no VXC and QXC for {valleys.sites.names[site]}, whose JHYMIN is 3. Add them.",
            )
        floods.append({"site": site, "above_hm3": volume, "down_to_hm3": volume, "release_m3s": flow * in_force})
    joints, least, most = [], _asking(valleys, "JHYMIN", 2), _asking(valleys, "JHYMAX", 2)
    if least or most:
        concessions = _Concessions(context, valleys, least, most)
        joints = concessions.apply(sites)
        floods += concessions.attenuation()
    return {"flood_rules": FloodRules.of_rows(floods), "joint_releases": JointReleases.of_rows(joints)}


def _asking(valleys: Valleys, key: str, mode: int) -> dict[int, Flags]:
    """By site, [step] whether a plant that is in service there has this value of JHYMIN or JHYMAX."""
    found: dict[int, Flags] = {}
    for group, site in zip(valleys.plant_groups, valleys.site_of, strict=True):
        if group.get(key) == mode:
            found[site] = found.get(site, False) | (valleys.in_service(group) > 0)
    return found


def _weekly_blocks(context: Context, file: str, names: Names, fill: float, needed_for: str = "") -> dict[str, Floats]:
    """By name, [step]. A block holds one year's values for all years, or those of each year of the file's period."""
    blocks = context.deck.parse(
        file, lambda table, problems: read_blocks(table, names.index, problems, study_years=context.years), needed_for
    )
    first, last = blocks.years or (context.years[0], context.years[-1])
    if first > context.years[0] or last < context.years[-1]:
        context.problems.warn(
            context.deck.where(file), f"holds from {first} to {last} and has no effect in the study's other years."
        )
    result = {}
    for name, record in blocks.by_name.items():
        values = record.values
        if len(values) not in (WEEKS, WEEKS * (last - first + 1)) or not len(values):
            refuse(
                record.where,
                f"{name} has {len(values)} values. Give {WEEKS}, or {WEEKS} for each year from {first} to {last}.",
            )
        by_year = values.reshape(-1, WEEKS)
        years = [
            by_year[(year - first) % len(by_year)] if first <= year <= last else np.full(WEEKS, fill)
            for year in context.years
        ]
        result[name] = np.concatenate(years)
    return result


def _weekly(context: Context, curves: list[Curve], fill: float) -> Floats | None:
    """[step] from records of 52 weeks, 12 months or one value, each for its years."""
    if not curves:
        return None
    result = np.full(context.calendar.steps, fill)
    for curve in curves:
        if len(curve.values) not in (1, 12, WEEKS):
            refuse(curve.where, f"has {len(curve.values)} values. Give one for each week, or for each month.")
        values = curve.values[np.array(context.calendar.months) - 1] if len(curve.values) == 12 else curve.values
        for year in (year for year in context.years if curve.first_year <= year <= curve.last_year):
            result[context.weeks_of(year)] = values
    return result


class _Concessions:
    def __init__(self, context: Context, valleys: Valleys, least: dict[int, Flags], most: dict[int, Flags]) -> None:
        self.context, self.valleys, head = context, valleys, valleys.head
        names = head.values("ASLCON", 3, "the concession") if head.has("ASLCON") else _DEFAULT_LAKES
        if head.has("ASLCON"):
            for name in filter(None, names):
                valleys.lakes.need(name, head.where("ASLCON"))
        self.sites = [valleys.sites.index.get(name.upper(), -1) for name in names]
        never = np.zeros(context.calendar.steps, dtype=bool)
        self.least, self.most = ([asked.get(site, never) for site in self.sites] for asked in (least, most))
        """For each of the three lakes, [step] whether its least, or its most, release is in force."""
        for group, site in zip(valleys.plant_groups, valleys.site_of, strict=True):
            for key in ("JHYMIN", "JHYMAX"):
                if group.get(key) == 2 and site not in self.sites:
                    context.problems.warn(
                        group.where(key), f"{key}=2 has no effect: its lake is not in ASLCON ({', '.join(names)})."
                    )

    def _variable(self, name: str, fill: float) -> Floats | None:
        return _weekly(self.context, self.valleys.find("VAR", name=name), fill)

    def _volumes(self, site: int, levels: Floats, where: Where) -> Floats:
        """From levels whose first axis is the step."""
        context = self.context
        return np.concatenate(
            [self.valleys.volume_at(site, levels[context.weeks_of(year)], year, where) for year in context.years]
        )

    def apply(self, sites: list[dict[str, Any]]) -> list[dict[str, Any]]:
        where = self.context.deck.where("CALQHY")
        for site, least, most, (min_key, max_key, level_key) in zip(
            self.sites, self.least, self.most, _CONCESSIONS, strict=True
        ):
            for wanted, key, column, fill in (
                (least, min_key, "min_release_m3s", 0.0),
                (most, max_key, "max_release_m3s", np.inf),
            ):
                if wanted.any() and (flow := self._variable(key, fill)) is not None:
                    sites[site][column] = np.where(wanted, flow, sites[site].get(column, fill))
                elif wanted.any():
                    self.context.problems.warn(where, f"has no VAR {key}, so {sites[site]['name']} has no such limit.")
            if (least | most).any() and (levels := self._variable(level_key, 0.0)) is not None:
                sites[site]["min_hm3"] = self._volumes(site, levels, where) * (least | most)
            if (least | most).any() and (ratio := self._variable("PORC", np.inf)) is not None:
                if ratio.min() < 1:
                    refuse(where, "PORC is the ratio between one week's release and the next. Give 1 or more.")
                sites[site]["release_ratio"] = np.where(least | most, ratio, np.inf)
        both = self.least[0] & self.least[2]
        if both.any() and (more := self._variable("FALRNE", 0.0)) is not None:
            one, other = sites[self.sites[0]], sites[self.sites[2]]
            total = one.get("min_release_m3s", 0.0) + other.get("min_release_m3s", 0.0) + more
            return [
                {
                    "name": f"{one['name']}+{other['name']}",
                    "site": self.sites[0],
                    "other_site": self.sites[2],
                    "min_m3s": total * both,
                }
            ]
        return []

    def attenuation(self) -> Iterator[dict[str, Any]]:
        """One flood rule for each band of levels, and for the first lake each band of the second's too."""
        context, self._where = self.context, self.context.deck.where("ATECHOPBA")
        if not (context.deck.has("ATECHOPBA") and (self.least[0] | self.least[2]).any()):
            return
        self._tables: dict[str, list[Record]] = {}
        for record in context.deck.parse("ATECHOPBA", lambda table, _: list(labelled_records(table))):
            if record.words[0] in _ATTENUATION:
                self._tables.setdefault(record.words[0].replace("HPALIM", "HPALI2"), []).append(record)
            elif len(record.values) > 1:
                context.problems.error(
                    record.where, f"{record.words[0]} is not a variable. {nearest(record.words[0], _ATTENUATION)}"
                )
        self._check_counts()
        self._starts = self._tables["NRSM"][0].values[1:] if "NRSM" in self._tables else np.array([*MONTH_STARTS, 53])
        if len(self._starts) != 13:
            self._tables["NRSM"][0].settle_empty(False, context.problems)
            refuse(
                self._tables["NRSM"][0].where,
                "NRSM reads: 13, then the first week of each month and of the next January.",
            )
        if self.least[0].any() and "HCHLIM" in self._tables:
            above = self._thresholds(self.sites[0], "HCHLIM", "NCHNIV")
            others = (
                self._thresholds(self.sites[1], "HPALI2", "NPANIV") if self.sites[1] >= 0 else np.zeros((len(above), 1))
            )
            flows = np.array([self._table(name, above.shape[1], others.shape[1]) for name in self._table_of_week()])
            for other in range(others.shape[1]):
                high = {"neighbour": self.sites[1], "neighbour_above_hm3": others[:, other]} if other else {}
                yield from (rule | high for rule in self._rules(0, above, flows[:, other]))
        if self.least[2].any() and "HPBLIM" in self._tables:
            above = self._thresholds(self.sites[2], "HPBLIM", "NPBNIV")
            yield from self._rules(2, above, self._table("QSLPBA", above.shape[1], 1))

    def _check_counts(self) -> None:
        """Rows that have lost their label run on from the count above them, and their lake would have no rule."""
        for count, table in (("NCHNIV", "HCHLIM"), ("NPANIV", "HPALI2"), ("NPBNIV", "HPBLIM")):
            for record in self._tables.get(count, []):
                if len(record.values) > 2:
                    refuse(record.where, f"{count} is followed by rows without a label. Start each with {table}.")
                if table not in self._tables:
                    self.context.problems.warn(record.where, f"{count} has no effect without the rows of {table}.")
        if not {"HCHLIM", "HPBLIM"} & set(self._tables):
            self.context.problems.warn(self._where, "has neither HCHLIM nor HPBLIM, so it has no effect.")

    def _rules(self, lake: int, above: Floats, flows: Floats) -> Iterator[dict[str, Any]]:
        in_force = self.least[lake]
        for band in range(above.shape[1]):
            flow = flows[:, band] if in_force.all() else np.resize(flows[:, band], len(in_force)) * in_force
            yield {
                "site": self.sites[lake],
                "above_hm3": above[:, band],
                "down_to_hm3": above[:, 0],
                "release_m3s": flow,
            }

    def _table_of_week(self) -> list[str]:
        march, november, december = self._starts[[2, 10, 11]]
        return [
            "QSLCHV"
            if not march <= week < december
            else "QSLCHO"
            if week <= november
            else f"QSLCH{min(int(week - november) + 1, 4)}"
            for week in range(1, WEEKS + 1)
        ]

    def _table(self, name: str, columns: int, rows: int) -> Floats:
        records = sorted(self._tables.get(name, []), key=lambda record: record.values[:1].tolist())
        for record in records:
            record.settle_empty(len(record.values) == columns + 1, self.context.problems)
            if len(record.values) != columns + 1:
                refuse(record.where, f"{name} takes its row number and {columns} values. Make the count agree.")
        if len(records) < rows:
            refuse(self._where, f"{name} has {len(records)} rows. Give {rows}.")
        return np.array([record.values[1:] for record in records[:rows]])

    def _thresholds(self, site: int, name: str, count_name: str) -> Floats:
        """[step, band] volumes, between those of the first weeks of the months."""
        counts = self._tables.get(count_name) or refuse(
            self._where, f"lacks {count_name}, the number of levels. Add it."
        )
        levels = self._table(name, int(counts[0].values[-1:].sum()) or 1, 13)
        weekly = np.stack([np.interp(np.arange(1, WEEKS + 1), self._starts, column) for column in levels.T], axis=1)
        return self._volumes(site, np.tile(weekly, (len(self.context.years), 1)), self._where)
