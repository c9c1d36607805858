"""Withdrawals and contracts carried from a reference month to the hours of the study."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vmargo.guarantees.tables import Table
from vmargo.problems import refuse


def _slot(local: pd.DatetimeIndex) -> np.ndarray:
    """The hour of a working day, a Saturday or a Sunday."""
    return np.asarray(np.maximum(local.day_of_week - 4, 0) * 24 + local.hour)


def project(reference: Table, hours: pd.DataFrame, day_first: bool, totals: Table | None = None) -> Table:
    """Each series repeats its mean profile. `hours` has `time` and `local`; `totals` has month, type and mwh."""
    keys = [key for key in ("company", "seller", "buyer", "bus", "type") if key in reference.frame]
    codes, _, local = reference.times(day_first)
    rows = (
        reference.frame[keys]
        .astype(str)
        .assign(slot=_slot(local)[codes], mwh=reference.numbers("mwh"), line=reference.frame.index)
    )
    profile = rows.groupby([*keys, "slot"], sort=False).agg(mwh=("mwh", "mean"), line=("line", "first")).reset_index()
    wanted = pd.DatetimeIndex(hours.local)
    result = profile.merge(hours.assign(slot=_slot(wanted), month=wanted.strftime("%Y-%m")), on="slot")
    if len(result) < len(hours) * len(profile.drop_duplicates(keys)):
        refuse(
            reference.file,
            "does not cover every hour of a working day, a Saturday and a Sunday for each series. Give a whole month.",
        )
    if totals:
        reference.column("type")
        target = dict(
            zip(
                zip(totals.column("month").astype(str), totals.column("type").astype(str), strict=True),
                totals.numbers("mwh"),
                strict=True,
            )
        )
        for key, group in result.groupby(["month", "type"]):
            if key not in target or not group.mwh.sum() > 0:
                refuse(
                    totals.file, f"needs a row for {key}, as 2021-10, and the reference month some energy of that type."
                )
            result.loc[group.index, "mwh"] *= target[key] / group.mwh.sum()
    return Table(reference.file, result.set_index("line"))
