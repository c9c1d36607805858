"""PLP's buses, their demand, and the lines between them."""

from __future__ import annotations

from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.formats.numbers import number
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.names import Names, distinct
from vmargo.importers.plp.records import Record
from vmargo.importers.plp.stages import Stages
from vmargo.problems import refuse
from vmargo.system import grid

_LIMITS = ("forward_mw", "backward_mw")
_MOST_SEGMENTS = 50
_MOST_LAST_LOSS = 0.98
"""Of the last MW that a line carries. The model refuses a line that would lose all of it."""
Row = dict[str, Any]


class Network:
    """As in PLP, a case without lines is one bus, which has all the plants and all the demand."""

    def __init__(self, files: Files, stages: Stages) -> None:
        self._files, self._stages = files, stages
        self._read_buses()
        lines = files.required("plpcnfli.dat", may_be_empty=True)
        self._head = lines.record("the number of lines, and the switch of losses") if lines.has_more else None
        self._lines = [lines.record("a line") for _ in lines.entries("lines", self._head)] if self._head else []
        self.areas = self._buses if self._lines else self._buses[:1]
        if len(self.areas) < len(self._buses):
            told = f"has no lines. As in PLP, all plants and all demand are then at the first bus, {self.areas[0]}."
            files.note(lines.file, told)

    def _read_buses(self) -> None:
        lines = self._files.required("plpbar.dat")
        records = [lines.record("a bus's number and name") for _ in lines.entries("buses")]
        if not records:
            refuse(lines.file, "lists no bus. Give at least one.")
        for place, record in enumerate(records, 1):
            if record.whole(0) != place:
                record.odd("bus numbers", f"is bus {place}, whatever its number says: PLP counts them in their order.")
        listed = [(record.text(1, f"bus {place}"), record.where) for place, record in enumerate(records, 1)]
        self._buses = distinct(listed, "buses", self._files.notes)
        self._bus_names = Names("buses", zip((name for name, _ in listed), self._buses, strict=True))

    def area_of(self, record: Record, place: int, effect: str) -> int | None:
        """From 0, of the bus that a record gives by its number. None for bus 0, and for one that the case lacks."""
        bus = record.whole(place, low=-1e7)
        if bus and not self._lines:
            return 0
        if not 0 <= bus <= len(self._buses):
            record.odd("unknown buses", f"names bus {bus}, and plpbar.dat has 1 to {len(self._buses)}, so {effect}.")
        return bus - 1 if 1 <= bus <= len(self._buses) else None

    def read_demand(self) -> Floats:
        """[area, block] over the whole case. It is negative where a bus gives power."""
        lines = self._files.required("plpdem.dat")
        demand = np.zeros((len(self.areas), self._stages.block_count))
        seen: set[str] = set()
        for _ in lines.entries("buses"):
            record = lines.record("a bus's name")
            rows = lines.rows(lines.count(f"demands of {record.text()}"), 3, f"a demand of {record.text()}")
            peak_mw = np.abs(rows.values[:, 2]).max(initial=0)
            effect = f"its demand, of up to {peak_mw:g} MW, is LEFT OUT" if peak_mw else "its empty entry is left out"
            if (bus := self._bus_names.find(record, effect=effect)) is None:
                continue
            if bus in seen and peak_mw:
                record.odd("repeated names", f"gives the demand of {bus} a second time. As in PLP, the two add up.")
            seen.add(bus)
            blocks, rows = self._stages.blocks_in(rows, 1, of_repeats="As in PLP, the two add up.")
            if peak_mw and (lacking := self._stages.block_count - len(set(blocks.tolist()))):
                record.odd("missing blocks", f"gives {bus} no demand in {lacking} of the blocks. As in PLP, it is 0.")
            np.add.at(demand[self._buses.index(bus) if self._lines else 0], blocks, rows.values[:, 2])
        if not (demand > 0).any():
            self._files.note(lines.file, "gives no demand at any bus of the case, so there is nothing to supply.")
        return demand

    def read_lines(self, penalty: float) -> grid.Lines:
        listed = [(line.text(0), line.where) for line in self._lines]
        names, rows = distinct(listed, "lines", self._files.notes), dict[str, Row]()
        has_losses = bool(self._head and self._lines and self._head.flag(1, default=True))
        for name, line in zip(names, self._lines, strict=True):
            self._files.places[name] = line.where
            rows[name] = self._line(name, line, has_losses) | {"flow_penalty": penalty}
        known = Names("lines", zip((name for name, _ in listed), names, strict=True))
        self._read_outages(known, rows)
        self._read_spells(known, rows)
        for row, line in zip(rows.values(), self._lines, strict=True):
            _limit_losses(row, line)
        if rows:
            told = "Losses fall on a line's receiving end, whatever Perd.en.ERM says, in segments of its largest limit."
            self._files.note("plpcnfli.dat", f"{told} The limit on angles is left out.")
        joined = [row for row in rows.values() if None not in (row["start"], row["end"])]
        return grid.Lines.of_rows([row | {key: self._stages.by_step(row[key]) for key in _LIMITS} for row in joined])

    def _line(self, name: str, line: Record, has_losses: bool) -> Row:
        start, end = (self.area_of(line, place, f"{name} is left out") for place in (3, 4))
        if not (line.whole(3, low=-1e7) and line.whole(4, low=-1e7)):
            line.odd("unknown buses", f"names bus 0, so {name} is left out.")
        square_kv, in_service = line.number(5, low=1e-3) ** 2, line.flag(10, default=True)
        row: Row = {
            "name": name,
            "start": start,
            "end": end,
            "forward_mw": np.full(self._stages.block_count, line.amount(1) * in_service),
            "backward_mw": np.full(self._stages.block_count, line.amount(2) * in_service),
            "reactance": line.number(7, low=0) / square_kv,
            "square_loss": line.amount(6) / square_kv * (has_losses and line.flag(8, default=True)),
        }
        if row["square_loss"]:
            segments = line.whole(9, default=3)
            row["loss_segments"] = min(max(segments, 1), _MOST_SEGMENTS)
            if row["loss_segments"] != segments:
                line.odd("loss segments", f"gives {name} {segments} segments of loss. It gets {row['loss_segments']}.")
        if line.has(11) and line.text(11).strip(".").upper() in ("T", "TRUE"):
            row["reactance"] = 0.0
            line.odd("direct-current links", f"{name} has a twelfth value of T, which makes it a direct-current link.")
        elif not row["reactance"]:
            line.odd("direct-current links", f"{name} has no reactance, so its flow can be chosen freely.")
        return row

    def _read_outages(self, names: Names, rows: dict[str, Row]) -> None:
        if not (lines := self._files.optional("plpmanli.dat")):
            return
        for _ in lines.entries("lines"):
            head = lines.record("a line's name")
            what = f"the limits of {head.text()} in a block"
            records = [lines.record(what) for _ in range(lines.count(f"blocks of {head.text()}"))]
            if (name := names.find(head)) is None:
                continue
            blocks, numbered = self._stages.blocks_in(lines.numbered(records), 0)
            for block, record in zip(blocks, (records[int(place)] for place in numbered.values[:, 1]), strict=True):
                in_service = record.flag(3, default=True)
                for place, key in enumerate(_LIMITS, 1):
                    rows[name][key][block] = record.amount(place, default=rows[name][key][block]) * in_service

    def _read_spells(self, names: Names, rows: dict[str, Row]) -> None:
        """A line of mantlin.csv has a name, a first and a last block, two limits, kV, R, X and whether it works."""
        if not (lines := self._files.optional("mantlin.csv")):
            return
        records = lines.records("a spell of a line")
        has_heading = not (records[0].has(1) and number(records[0].text(1)) is not None)
        for record in records[has_heading:]:
            if (name := names.find(record)) is None:
                continue
            blocks, in_service = self._stages.blocks_between(record.whole(1), record.whole(2)), record.flag(8, True)
            if not len(blocks):
                record.odd("unknown blocks", "names no block of the case, so the line has no effect.")
            for place, key in enumerate(_LIMITS, 3):
                rows[name][key][blocks] = record.amount(place) * in_service
        self._files.note(lines.file, "Its limits are read. Its voltages, resistances and reactances are left out.")


def _limit_losses(row: Row, line: Record) -> None:
    """A limit such as 9,999 MW, which is not meant to bind, may be beyond the flow at which all more is lost."""
    if row["square_loss"]:
        most_mw = _MOST_LAST_LOSS / (row["square_loss"] * (2 - 1 / row["loss_segments"]))
        if max(row[key].max() for key in _LIMITS) > most_mw:
            told = f"{row['name']} would lose all of its last MW, so its limits are lowered to {most_mw:.4g} MW."
            line.odd("lowered limits", f"{told} Check its resistance.")
            row.update({key: np.minimum(row[key], most_mw) for key in _LIMITS})
