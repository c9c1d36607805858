"""BSKINI: starting stocks taken from the end of an earlier run."""

from __future__ import annotations

from vmargo.arrays import Floats
from vmargo.deck.lakes import read_blocks
from vmargo.deck.layouts import WEEKS
from vmargo.prepare.context import Context, Names
from vmargo.problems import refuse


def earlier_ends(context: Context, file: str, names: Names) -> dict[str, Floats]:
    """By name, [situation] the last value of each row of VSL or SCN: a year's start and its 52 week ends."""
    blocks = context.deck.parse(
        file, lambda table, problems: read_blocks(table, names.index, problems, repeats=True), "BSKINI=1"
    )
    situations, ends = context.run.get("NZZ"), {}
    for name, record in blocks.by_name.items():
        values = record.values
        if len(values) % (WEEKS + 1) or len(values) < situations * (WEEKS + 1):
            refuse(
                record.where,
                f"{name} has {len(values)} values. Give {WEEKS + 1} for each of the {situations} situations.",
            )
        ends[name] = values.reshape(-1, WEEKS + 1)[:situations, -1]
    if missing := [name for name in names.names if name not in ends]:
        context.problems.warn(
            context.deck.where(file), f"has no block for {', '.join(missing)}: PMARGO's start is used."
        )
    return ends
