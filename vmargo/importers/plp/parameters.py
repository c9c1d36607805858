"""The few of PLP's parameters that are part of the problem, and not of how PLP solves it."""

from __future__ import annotations

from dataclasses import dataclass

from vmargo.importers.plp.files import Files

_FLOW_PENALTY_SCALE = 3.6
"""PLP multiplies Ctransm by this, as it does its costs of water, and its prices show it."""


@dataclass(frozen=True)
class Parameters:
    flow_penalty: float = 0.0
    """In $/MWh. It is part of PLP's prices, and not of the cost that PLP reports."""
    fixes_final_volumes: bool = False
    cut_stage: int = 1
    """Of the run that made the terminal cuts: the stage whose cuts value the last water."""


def read_parameters(files: Files) -> Parameters:
    if not (lines := files.optional("plpmat.dat")):
        return Parameters()
    records = lines.records("PLP's parameters")
    told = "Only Ctransm, FCotFinEF and NumEtaCF are read. The rest steers PLP's own solver and penalties."
    files.note("plpmat.dat", told)
    if len(records) < 5:
        records[-1].odd("missing values", "ends early. Where missing, Ctransm is 0, FCotFinEF is F and NumEtaCF is 1.")
    if len(records) < 3:
        return Parameters()
    return Parameters(
        _FLOW_PENALTY_SCALE * records[2].amount(5, default=0),
        records[2].flag(6, default=False),
        records[4].whole(2, default=1) if len(records) > 4 else 1,
    )
