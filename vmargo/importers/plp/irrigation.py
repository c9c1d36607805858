"""The Laja and Maule irrigation agreements, approximated as seasonal withdrawals and limits on their lakes' releases.

The agreements keep accounts of water rights that depend on a lake's volume and on what has been used in the season.
None of that is modelled.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.lakes import Lake
from vmargo.importers.plp.records import Lines
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station, lake_names, river_names
from vmargo.system.hydro import HM3_PER_M3S_HOUR

_MONTH_HM3_PER_M3S = HM3_PER_M3S_HOUR * 730


@dataclass
class Irrigation:
    """Arrays are [stage], in m3/s."""

    withdrawals: dict[str, tuple[Floats, float]] = field(default_factory=dict)
    """By station, with the penalty on what is not served, in $/hm3."""
    most_releases: dict[str, Floats] = field(default_factory=dict)


def read_irrigation(files: Files, stages: Stages, stations: dict[str, Station], lakes: dict[str, Lake]) -> Irrigation:
    found = Irrigation()
    for file, read in (("plplajam.dat", _laja), ("plpmaulen.dat", _maule)):
        if lines := files.optional(file):
            lake = lake_names(stations).find(lines.record("the lake"), effect="the agreement is left out")
            if lake is None:
                continue
            read(_Agreement(lines, stations, stages, lake), lakes[lake], found)
            told = "APPROXIMATED: its demands become seasonal withdrawals, and a year's rights a limit on its lake's"
            files.note(file, f"{told} release by month. The accounts of rights, and every other field, are left out.")
    return found


class _Agreement:
    def __init__(self, lines: Lines, stations: dict[str, Station], stages: Stages, lake: str) -> None:
        self.lines, self.lake, self.month = lines, lake, stages.hydro_month
        self._on_rivers = river_names(stations)

    def skip(self, count: int, what: str) -> None:
        for _ in range(count):
            self.lines.record(what)

    def numbers(self, count: int, what: str) -> Floats:
        return self.lines.record(what).numbers(count, low=0)

    def taker(self) -> str | None:
        return self._on_rivers.find(self.lines.record("a withdrawal"), effect="its withdrawal is left out")

    def skip_list(self, what: str) -> None:
        self.skip(self.lines.count(what), what)

    def release_m3s(self, irrigation_hm3: float, season: Floats, power_hm3: float) -> Floats:
        """A year's irrigation rights are spread as the [month] `season`, and those for power evenly."""
        by_month = irrigation_hm3 * season / max(season.sum(), 1e-12) + power_hm3 / 12
        return np.asarray(by_month[self.month] / _MONTH_HM3_PER_M3S)


def _laja(file: _Agreement, lake: Lake, found: Irrigation) -> None:
    """Its rights are those that the lake's first volume gives."""
    file.skip_list("intermediate inflows")
    file.skip(1, "the lake's volume")
    count = file.lines.record("the number of cushions").whole(low=1)
    cushions = file.numbers(count, "the cushions' volumes")
    filled = np.clip(lake.start - (cushions.cumsum() - cushions), 0.0, cushions)
    watering, power, mixed = (file.numbers(count + 1, "the rights by cushion") for _ in range(3))
    earned = [factors[0] + factors[1:] @ filled for factors in (watering, power)]
    rights = np.minimum(earned, file.numbers(2, "the largest rights"))
    file.skip(2, "the seasons and the largest flows")
    cost, monthly_cost = file.numbers(1, "the costs")[0], file.numbers(12, "the monthly costs of irrigation")
    file.skip(4, "the monthly costs of rights")
    allowed = file.numbers(12, "the monthly use of irrigation rights")
    file.skip(4, "the monthly use of other rights, and the first rights")
    takers = {}
    for _ in range(file.lines.count("withdrawals")):
        name = file.taker()
        file.skip(1, "the injection of a withdrawal")
        cost_and_shares = file.numbers(5, "the cost and the shares of a withdrawal")
        if name:
            takers[name] = cost_and_shares
    file.skip(1, "the historical seepage")
    demands = file.numbers(4, "the demands")[:, None] * [file.numbers(12, "a seasonal curve") for _ in range(4)]
    # In a month whose irrigation is worth less than the usual, it gets only the water that is left.
    firm = demands * (monthly_cost >= 0.5)
    for name, (factor, *shares) in takers.items():
        found.withdrawals[name] = (np.array(shares) @ firm)[file.month], factor * cost / HM3_PER_M3S_HOUR
    found.most_releases[file.lake] = file.release_m3s(rights[0] + mixed[0], firm.sum(axis=0) * allowed, rights[1])


def _maule(file: _Agreement, lake: Lake, found: Irrigation) -> None:
    file.skip(3, "the other lakes")
    file.skip_list("intermediate inflows")
    file.skip(3, "the reserves")
    watering_hm3, power_hm3 = (file.numbers(1, "the largest rights")[0] / 1000 for _ in range(2))
    file.skip(17, "the first state and the largest flows")
    cost = file.numbers(2, "the costs of irrigation that is not served")[1]
    season = file.numbers(12, "the monthly shares of irrigation")
    file.skip(file.lines.record("the number of years with shares of their own").whole() + 7, "the rules of the reserve")
    flows = file.numbers(12, "the monthly flows of resolution 105")
    years = [file.numbers(12, "a year's flows") for _ in range(file.lines.count("years with flows of their own"))]
    year = np.minimum(np.append(0, np.diff(file.month) < 0).cumsum(), len(years))
    by_stage = np.array([*years, flows])[year, file.month]
    takers = [file.taker() for _ in range(file.lines.count("withdrawals"))]
    for name, percent in zip(takers, file.numbers(len(takers), "the shares of the withdrawals"), strict=True):
        if name:
            found.withdrawals[name] = by_stage * percent / 100, cost / HM3_PER_M3S_HOUR
    found.most_releases[file.lake] = file.release_m3s(watering_hm3, season, power_hm3)
