"""PLP's buses, demand, lines and shortage."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from vmargo.arrays import Floats
from vmargo.importers.plp.files import Files
from vmargo.importers.plp.stages import Stages
from vmargo.importers.plp.stations import Station
from vmargo.problems import refuse
from vmargo.system import grid

_SHARE_DECIMALS = 4


def read_buses(files: Files) -> list[str]:
    lines = files.required("plpbar.dat")
    names: dict[str, str] = {}
    for place in lines.each("buses"):
        record = lines.record("a bus's number and name")
        if record.whole(0) != place + 1 or record.text(1).lower() in names:
            refuse(record.where, f"must be bus {place + 1}, with a name of its own. Mend it.")
        names[record.text(1).lower()] = record.text(1)
    lines.close()
    return list(names.values())


def read_demand(files: Files, stages: Stages, buses: Sequence[str]) -> Floats:
    """[bus, block] over the whole case."""
    lines, demand = files.required("plpdem.dat"), np.zeros((len(buses), stages.block_count))
    for _ in lines.each("buses"):
        name = lines.record("a bus's name").name_among(buses, "buses")
        if count := lines.record(f"the number of demands of {name}").whole():
            rows = lines.rows(count, 3, f"a demand of {name}")
            for row in rows.repeated(1):
                refuse(
                    rows.where(row), f"gives block {rows.values[row, 1]:g} a second time. Keep one of the two lines."
                )
            np.add.at(demand[buses.index(name)], stages.blocks_in(rows, 1), rows.amounts(2, "the demand"))
    lines.close()
    return demand


def read_lines(files: Files, stages: Stages, buses: int, cost: float) -> grid.Lines:
    lines = files.required("plpcnfli.dat")
    head, rows = lines.record("the number of lines, and the switch of losses"), dict[str, dict[str, Any]]()
    for _ in range(head.whole()):
        line = lines.record("a line")
        if line.text(0).lower() in map(str.lower, rows):
            refuse(line.where, f"{line.text(0)} is listed a second time. Give each line its own name.")
        files.places[line.text(0)] = line.where
        square_kv, has_losses = line.number(5, low=1e-3) ** 2, head.flag(1) and line.flag(8)
        rows[line.text(0)] = {
            "name": line.text(0),
            "start": line.whole(3, 1, buses) - 1,
            "end": line.whole(4, 1, buses) - 1,
            "forward_mw": np.full(stages.block_count, line.number(1, low=0) * line.flag(10)),
            "backward_mw": np.full(stages.block_count, line.number(2, low=0) * line.flag(10)),
            "reactance": line.number(7, low=0) / square_kv,
            "square_loss": line.number(6, low=0) / square_kv * has_losses,
            "cost": cost,
        }
        if rows[line.text(0)]["square_loss"]:
            rows[line.text(0)]["loss_segments"] = line.whole(9, 1, 50)
        if len(line.values) > 11 and line.values[11].upper() == "T":
            rows[line.text(0)]["reactance"] = 0.0
            files.note(
                "plpcnfli.dat", f"{line.text(0)} has a twelfth value of T, which is read as a direct-current link."
            )
    lines.close()
    told = "Losses fall on a line's receiving end, whatever Perd.en.ERM says, in segments of its largest limit."
    files.note("plpcnfli.dat", f"{told} The limit on angles is left out.")
    _read_outages(files, stages, rows)
    limits = ("forward_mw", "backward_mw")
    return grid.Lines.of_rows([row | {key: stages.by_step(row[key]) for key in limits} for row in rows.values()])


def _read_outages(files: Files, stages: Stages, rows: dict[str, dict[str, Any]]) -> None:
    if not (lines := files.optional("plpmanli.dat")):
        return
    for _ in lines.each("lines"):
        row = rows[lines.record("a line's name").name_among(rows, "lines")]
        for _ in lines.each(f"blocks of {row['name']}"):
            record = lines.record(f"the limits of {row['name']} in a block")
            block = record.whole(0, 1, stages.block_count) - 1
            row["forward_mw"][block], row["backward_mw"][block] = (
                record.number(p, low=0) * record.flag(3) for p in (1, 2)
            )
    lines.close()


def shortage_steps(files: Files, stages: Stages, units: Sequence[Station], demand: Floats) -> grid.ShortageSteps:
    """Each unit's limit as a share of its bus's demand. Buses that have the same ladder, within rounding, share it."""
    ladders: dict[int, list[Station]] = defaultdict(list)
    for unit in sorted(units, key=lambda unit: unit.cost.mean()):
        ladders[unit.bus] += [unit]
    served = np.flatnonzero(demand.any(axis=1)).tolist()
    if not any(ladders[bus] for bus in served):
        refuse("plpcnfce.dat", "has no shortage unit at a bus with demand. Add one, so that shortage has a cost.")

    def shares(buses: Sequence[int]) -> Floats:
        """[step of the ladder, stage]"""
        limits = np.array([[unit.max_mw for unit in ladders[bus]] for bus in buses]).cumsum(axis=1)
        tops = stages.means(np.minimum(limits, demand[buses][:, None]).sum(axis=0).T).T
        whole = stages.means(demand[buses].sum(axis=0))
        return np.diff(
            np.where(whole > 0, tops / np.maximum(whole, 1e-12), 1.0).round(_SHARE_DECIMALS), axis=0, prepend=0.0
        )

    def costs(bus: int) -> list[list[float]]:
        return [unit.cost.tolist() for unit in ladders[bus]]

    def is_like_all(bus: int) -> bool:
        limits = np.array([unit.max_mw for unit in ladders[bus]]).cumsum(axis=0)
        expected = common.cumsum(axis=0)[:, stages.stage_of] * demand[bus]
        return bool(np.allclose(np.minimum(limits, demand[bus]), expected, rtol=2e-3, atol=0.05))

    files.note("plpcnfce.dat", "The limits of the shortage units become shares of demand, for each stage.")
    if all(costs(bus) == costs(served[0]) for bus in served):
        common = shares(served)
        if all(map(is_like_all, served)):
            names = [f"step {step + 1}" for step in range(len(common))]
            return grid.ShortageSteps.of(
                names, share=common.T.round(_SHARE_DECIMALS), cost=np.array(costs(served[0])).T
            )
    rows = [
        {"name": unit.name, "area": bus, "share": share.round(_SHARE_DECIMALS), "cost": unit.cost}
        for bus in served
        if ladders[bus]
        for unit, share in zip(ladders[bus], shares([bus]), strict=True)
    ]
    return grid.ShortageSteps.of_rows(rows)
