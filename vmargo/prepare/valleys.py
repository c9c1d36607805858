"""The sites and plants of PGENHY and the curves of CALQHY, matched to each other."""

from __future__ import annotations

import numpy as np

from vmargo.arrays import Floats
from vmargo.deck.groups import Group
from vmargo.deck.lakes import Curve
from vmargo.prepare.context import Context, Names
from vmargo.problems import Where, refuse
from vmargo.system.columns import NONE


def is_fictitious(plant: Group) -> bool:
    return bool(plant.get("AHYTYP").upper() == "FIC")


def _check_partner(curve: Curve, other: Curve) -> None:
    if len(other.values) != len(curve.values):
        told = f"has {len(curve.values)} points, but its {other.kind} has {len(other.values)}."
        refuse(curve.where, f"{told} Make them agree.")
    if (np.diff(other.values) <= 0).any():
        refuse(other.where, f"the values of {other.kind} must rise. Put them in order.")


class Valleys:
    def __init__(self, context: Context, curves: list[Curve]) -> None:
        deck, self.context, years = context.deck, context, context.years
        self.curves = [curve for curve in curves if curve.first_year <= years[-1] and curve.last_year >= years[0]]
        """Those that hold in some year of the study."""
        self.head, self.site_groups, self.plant_groups = (
            deck.group("PGENHY"),
            deck.groups("SITIO"),
            deck.groups("USINA"),
        )
        self.sites = context.named(
            "a site of PGENHY", ((g.get("ASH"), g.where("ASH")) for g in self.site_groups), "sites"
        )
        self.plants = context.named(
            "a plant of PGENHY", ((g.get("AHY"), g.where("AHY")) for g in self.plant_groups), "plants"
        )
        stores = [name for name, group in zip(self.sites.names, self.site_groups, strict=True) if group.get("BSHSTO")]
        for name, group in zip(self.sites.names, self.site_groups, strict=True):
            if group.has("VSHMAX") and not group.has("BSHSTO") and group.get("VSHMAX"):
                told = f"{name} has VSHMAX but stores no water. Add BSHSTO=1 to make it a lake, or else BSHSTO=0."
                context.problems.warn(group.where("VSHMAX"), told)
        self.lakes = Names("a lake: a site with BSHSTO=1", stores, context.problems)
        self.site_of = [self.sites.need(group.get("ASHHY1"), group.where("ASHHY1")) for group in self.plant_groups]
        self._used: set[int] = set()

    def link(self, group: Group, key: str) -> int:
        """The site that a keyword names, or NONE for a blank."""
        site = self.sites.find(group.get(key), group.where(key)) if group.get(key) else None
        return NONE if site is None else site

    def turbines_at(self, site: int) -> list[Group]:
        groups = zip(self.plant_groups, self.site_of, strict=True)
        return [group for group, here in groups if here == site and group.get("AHYTYP").upper() != "POP"]

    def in_service(self, plant: Group) -> Floats:
        """[step] 1 or 0."""
        return self.context.in_service(plant.get("JANDEB"), plant.get("JANFIN"))

    def first_in_service(self, plants: list[Group], year: int) -> Group | None:
        """Of some plants; if none is in that year, the one whose years are nearest."""
        return min(
            plants, key=lambda plant: max(plant.get("JANDEB") - year, year - plant.get("JANFIN"), 0), default=None
        )

    def kwh_per_m3(self, plant: Group) -> float:
        """ZHY. A fictitious plant's inflow is already energy, so its curve, if it has one, is taken as one number."""
        if not is_fictitious(plant):
            return float(plant.get("ZHY"))
        curves = self.find("REN", name=plant.get("AHY").upper())
        points = [value for curve in curves for value in curve.values]
        values = np.array(points or plant.values("ZFCZHY") or [plant.get("ZHY")])
        if not values.mean() > 0 or np.ptp(values) > 0:
            where = curves[0].where if curves else plant.where("ZFCZHY")
            if not values.mean() > 0:
                refuse(where, f"the curve of {plant.get('AHY')} gives no energy. Give values above 0.")
            message = (
                f"only the mean of this curve acts: the inflow of {plant.get('AHY')} is in GWh whatever its level."
            )
            self.context.problems.warn(where, message)
        return float(values.mean())

    def site_named(self, name: str, where: Where) -> int:
        """CALQHY names a lake by its plant or by its site."""
        return self.site_of[self.plants.index[name]] if name in self.plants.index else self.sites.need(name, where)

    def find(self, kind: str, site: int | None = None, name: str = "") -> list[Curve]:
        """The records of a kind for a site, or with a name."""
        found = [
            curve
            for curve in self.curves
            if curve.kind == kind
            and (curve.name == name if site is None else self.site_named(curve.name, curve.where) == site)
        ]
        self._used.update(map(id, found))
        return found

    def partners(self, curve: Curve, *kinds: str) -> list[tuple[int, int, Curve]]:
        """The records that give the other coordinate of a curve, each with the first and last year that it does so.

        In each year, the first of `kinds` that has a record serves. Empty if the curve's first year has none.
        """
        site, spans = self.site_named(curve.name, curve.where), list[tuple[int, int, Curve]]()
        for year in (year for year in self.context.years if curve.first_year <= year <= curve.last_year):
            others = (other for kind in kinds for other in self.find(kind, site))
            other = next((other for other in others if other.first_year <= year <= other.last_year), None)
            if other is None and not spans:
                break
            if other is None:
                earlier = spans[-1][2]
                told = (
                    f"ends in {earlier.last_year}, and is used after that too, since {curve.kind} {curve.name} goes on."
                )
                self.context.problems.warn(earlier.where, f"{told} Add a record for the later years.")
            elif not spans or other is not spans[-1][2]:
                _check_partner(curve, other)
                spans[-1:] = [(first, year - 1, earlier) for first, _, earlier in spans[-1:]]
                spans.append((year if spans else curve.first_year, curve.last_year, other))
        return spans

    def volume_at(self, site: int, level_m: Floats, year: int, asked_at: Where) -> Floats:
        """Through the lake's COT curve. Above its top the curve's last slope goes on."""
        for curve in self.find("COT", site):
            for volumes in (other for first, last, other in self.partners(curve, "VOL") if first <= year <= last):
                x, y = curve.values, volumes.values
                if len(x) < 2 or (np.diff(x) <= 0).any():
                    refuse(curve.where, "the levels of COT must rise. Give two or more, in order.")
                return np.interp(level_m, x, y) + np.maximum(level_m - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
        refuse(
            asked_at,
            f"a level of {self.sites.names[site]} needs its VOL and COT curves for {year}. Add them to CALQHY.",
        )

    def report_unused(self) -> None:
        for curve in self.curves:
            if id(curve) not in self._used and curve.name != "IMOTE":
                message = (
                    f"{curve.kind} {curve.name} has no effect: nothing asks for it. See JHYMIN, JHYMAX and ASLCON."
                )
                self.context.problems.warn(curve.where, message)
