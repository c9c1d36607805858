"""A case in VMargo's files that is small enough to work by hand, and that each test changes in one way.

One region with a flat 100 MW through 2021, a cheap palier P1 (80 MW at 10 $/MWh) and a dear one, P2 (200 MW at 50).
Shortage costs 1,000 $/MWh. Only the first week is dispatched.
"""

import numpy as np

from tests.support import dispatch
from vmargo.deck.deck import Deck
from vmargo.example.text import namelist
from vmargo.formats.files import Folder
from vmargo.prepare.assemble import prepare
from vmargo.problems import Problems

MONTHS = ("ENE", "FEB", "MAR", "ABR", "MAY", "JUN", "JUL", "AGO", "SEP", "OCT", "NOV", "DIC")
HOURS = np.array([5, 30, 91, 42])
WEEK_HM3 = 0.6048
"""One m3/s for a week."""


def row(*keys, each=None, count=52):
    return " ".join(map(str, [*keys, *([] if each is None else [each] * count)])) + "\n"


class Case:
    def __init__(self, day=(1,) * 24, mw=100):
        self.groups = {
            "PMARGO": [
                ("PMARGO", {"JANDEB": 2021, "JANFIN": 2021, "JTEFIN": 1, "NIT": 0}),
                ("SYSTEM", {"ASS": "A", "ARGLU": "A", "ASSRG": "A"}),
                ("PARDEF", {"XDE": 100, "KDEA": 1.0}),
            ],
            "PGENDM": [("PGENDM", {"ARG": "A", "ASR": "A", "ARGSR": "A", "NHE": HOURS})],
            "PGENTH": [("PGENTH", {"ATT": ["TG", "TV"], "TVPVAL": ["00", "11"]})],
        }
        self.files = {"EDM": row("A", 2021, mw * 8.76), "PDMTYP": "".join(row("A", m, "LUN", *day) for m in MONTHS)}
        self.paliers = {}
        self.add("COMBUS", ACB="OIL", WPCI=1e7, CLASE="DO").palier("P1", 80, 10).palier("P2", 200, 50)

    def set(self, name, **values):
        next(keys for groups in self.groups.values() for group, keys in groups if group == name).update(values)
        return self

    def add(self, name, **values):
        files = {"COMBUS": "PGENTH", "AGAS": "PAJGAS", "PARQEO": "PGENEO", "SITIO": "PGENHY", "USINA": "PGENHY"}
        self.groups.setdefault(files.get(name, name if name[:4] == "PGEN" else "PMARGO"), []).append((name, values))
        return self

    def file(self, **texts):
        self.files |= texts
        return self

    def palier(self, name, mw, costs, region="A", kind="TG", limits="100 100 0 0", fuels="1:1OIL", **more):
        """`costs` is one cost of class DO, or each class's line of CVPD. `limits` is: load, use, imposed, minimum."""
        costs = costs if isinstance(costs, dict) else {"DO": costs}
        self.paliers[name] = {
            "TERGRO": row(f"/{name}", more.get("years", "2000 2050"), mw, more.get("heat", 2000), more.get("node", 1)),
            "TERPAL": f"%{name} {region} {kind} {limits} {fuels}\n#{name} {more.get('second', '')}\n/{name}\n",
            "TDISPAM": "".join(row(name, year, each=more.get("available", mw)) for year in (2021, 2022)),
            "CVPD": "".join(row(2021, 1, name, key, cost) for key, cost in costs.items()),
        }
        return self

    def gas(self, quota=1.0, terms="0 0 0 0 0 1 52", **agas):
        self.add("COMBUS", ACB="GAS", WPCI=8.4e6, ACBTYP="GAS", CLASE="GA").add("AGAS", RGAS="GAS", **agas)
        return self.file(SGAAPB=row(2021, "GAS", terms, each=quota))

    def lake(self, name="LAG", inflow=0, value=0.02, start=500, site=None, **plant):
        """A 1,000 hm3 lake over a 90 MW plant that makes 1 MW of 1 m3/s. 0.02 $/m3 is 72 $/MWh: dearer than P2."""
        if "PGENHY" not in self.groups:
            self.add("PGENHY")
        run = self.groups["PMARGO"][0][1]
        run.setdefault("ASL", []).append(name)
        run.setdefault("VSLDEB", []).append(start)
        self.add("SITIO", **{"ASH": name, "BSHSTO": 1, "VSHMAX": 1000, "KSH": value, **(site or {})})
        self.add("USINA", **{"AHY": name, "ASHHY1": name, "ARGHY": "A", "NTU": 1, "PTU": 90, "ZHY": 1 / 3.6, **plant})
        return self.file(QHYAP=self.files.get("QHYAP", "") + row(1943, name, 1943, 1, each=inflow))

    def two_areas(self, capacity=1750, **system):
        """P1 moves to area B, which has no demand, and grows to 2,000 MW."""
        lines = {"ALI": "BA", "ASSDLI": "B", "ASSFLI": "A", "PLIMAX": capacity}
        self.set("SYSTEM", ASS=["A", "B"], ARGLU=["A", "B"], ASSRG=["A", "B"], **lines, **system)
        return self.palier("P1", 2000, 10, region="B")

    def link(self, **connex):
        return self.add("CONNEX", **{"ACX": "X", "ARGCX": "A", "PCXMAX": 30, "KIMS": 0.9, "KEXS": 0, **connex})

    def texts(self):
        texts = {file: "".join(namelist(n, **keys) for n, keys in groups) for file, groups in self.groups.items()}
        for file in ("TERGRO", "TERPAL", "TDISPAM", "CVPD"):
            texts[file] = "".join(palier[file] for palier in self.paliers.values())
        return {name: text for name, text in (texts | self.files).items() if text is not None}

    def save(self, folder):
        folder.mkdir()
        for name, text in self.texts().items():
            (folder / name).write_text(text, encoding="utf-8")
        return folder

    def system(self):
        problems = Problems()
        system = prepare(Deck(Folder.of_texts("tiny", self.texts()), problems))
        self.warnings = "\n".join(map(str, problems.warnings))
        self.unfolded = "\n".join(str(warning) for warning in problems.warnings if not warning.idle)
        return system

    def demand(self, chronicle=0):
        """[week, block] of area A."""
        system = self.system()
        return np.broadcast_to(system.areas.demand_mw[chronicle, :, 0], (system.calendar.steps, 4))

    def run(self, situation=0):
        return Run(dispatch(self.system(), situation))


class Run(dict):
    def mw(self, palier, week=1):
        """By block."""
        rows = self["thermal"].query("palier == @palier and week == @week")
        return rows.groupby("block").mw.sum().reindex([1, 2, 3, 4], fill_value=0.0).tolist()

    def mean(self, palier, week=1):
        return self.mw(palier, week) @ HOURS / 168

    def site(self, column, name="LAG"):
        return self["reservoirs"].query("site == @name")[column].iloc[0]

    def release(self, name="LAG"):
        """In m3/s."""
        return (self.site("turbined_hm3", name) + self.site("spilled_hm3", name)) / WEEK_HM3

    def price(self, column="price", area="A"):
        return self["subsystems"].query("subsystem == @area")[column].tolist()


def peaky():
    """150 MW in the 35 peak hours and 60 MW in the rest."""
    return Case(day=[60] * 18 + [150] * 5 + [60], mw=(60 * 19 + 150 * 5) / 24)
