"""The result tables of one situation, or the expected ones, as arrays."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from vmargo.arrays import Floats, Ints
from vmargo.dispatch.week import State
from vmargo.system import System
from vmargo.system.hydro import HM3_PER_M3S_HOUR


@dataclass(frozen=True)
class ThermalRows:
    """The rows of the `thermal` table, which leaves out those of zero, with their keys as positions from 0."""

    week: Ints
    burner: Ints
    """A row of `System.palier_fuels`."""
    block: Ints
    mw: Floats


class Tables:
    """Each is read once, and on demand."""

    def __init__(self, system: System, read: Callable[[str], pa.Table]) -> None:
        self.system, self._read = system, functools.cache(read)

    def __getitem__(self, name: str) -> pa.Table:
        return self._read(name)

    def by_week(self, name: str, column: str) -> Floats:
        """[week, asset]"""
        return np.asarray(self[name][column].to_numpy().reshape(len(self.system.calendar.dispatched), -1))

    def by_block(self, name: str, column: str) -> Floats:
        """[week, asset, block], with zeros in the blocks that a week lacks."""
        values, present = self[name][column].to_numpy(), self.system.dispatched_hours[:, None] > 0
        shape = len(present), len(values) // int(present.sum()), present.shape[2]
        if present.all():
            return np.asarray(values.reshape(shape))
        full = np.zeros(shape)
        full[np.broadcast_to(present, shape)] = values
        return full

    def mwh(self, name: str, column: str) -> Floats:
        """[week, asset] from a column in MW."""
        return np.asarray(np.einsum("tab,tb->ta", self.by_block(name, column), self.system.dispatched_hours))

    def mean_price(self) -> Floats:
        """[week] weighted by demand."""
        price, mw = (self.by_block("subsystems", key) for key in ("price", "demand_mw"))
        mwh = mw * self.system.dispatched_hours[:, None]
        return np.asarray((price * mwh).sum(axis=(1, 2)) / np.maximum(mwh.sum(axis=(1, 2)), 1e-9))

    def thermal_rows(self) -> ThermalRows:
        system, table = self.system, self["thermal"]
        year, week, block, mw = (table[key].to_numpy() for key in ("year", "week", "block", "mw"))
        palier = pd.Index(system.paliers.names).get_indexer(table["palier"].to_pandas())
        fuel = pd.Index(system.fuels.names).get_indexer(table["fuel"].to_pandas())
        burner = np.zeros((len(system.paliers), len(system.fuels)), dtype=int)
        burner[system.palier_fuels.palier, system.palier_fuels.fuel] = np.arange(len(system.palier_fuels))
        return ThermalRows(
            system.calendar.index(year, week) - system.calendar.start, burner[palier, fuel], block - 1, mw
        )

    def palier_mw(self) -> Floats:
        """[week, palier, block]"""
        system, rows = self.system, self.thermal_rows()
        result = np.zeros((len(system.calendar.dispatched), len(system.paliers), len(system.blocks)))
        np.add.at(result, (rows.week, system.palier_fuels.palier[rows.burner], rows.block), rows.mw)
        return result

    def burner_mwh(self) -> Floats:
        """[week, burner]"""
        rows, hours = self.thermal_rows(), self.system.dispatched_hours
        result = np.zeros((len(hours), len(self.system.palier_fuels)))
        np.add.at(result, (rows.week, rows.burner), rows.mw * hours[rows.week, rows.block])
        return result

    def outside_mw(self, generators: str) -> Floats:
        """[week, generator, block] the part of the output of `paliers` or `plants` that serves outside demand."""
        return self.system.serves_offtakes(generators) @ self.by_block("offtakes", "mw")

    def market_mwh(self) -> tuple[Floats, Floats]:
        """[week, burner] and [week, hydro plant] what reaches the system: output less outside demand."""
        system, hours, burnt = self.system, self.system.dispatched_hours, self.burner_mwh()
        thermal, hydro = (np.einsum("tab,tb->ta", self.outside_mw(part), hours) for part in ("paliers", "plants"))
        palier, whole = system.palier_fuels.palier, np.zeros(thermal.shape)
        np.add.at(whole.T, palier, burnt.T)
        kept = np.maximum(1 - thermal / np.maximum(whole, 1e-12), 0.0)
        return burnt * kept[:, palier], self.mwh("hydro", "mw") - hydro

    def state_before(self, week: int) -> State:
        """With which the run began one of its weeks."""
        system, plants = self.system, self.system.plants
        volume_hm3, fuel = self.by_week("reservoirs", "start_hm3")[week], self.by_week("fuels", "start_stock")[week]
        if not week:
            return State(volume_hm3.copy(), fuel.copy())
        hours = system.dispatched_hours[week - 1]
        left_hm3 = sum(self.by_week("reservoirs", key)[week - 1] for key in ("turbined_hm3", "spilled_hm3"))
        pumped_m3s = self.by_block("hydro", "flow_m3s")[week - 1] @ hours / hours.sum() * plants.pump
        release_m3s = left_hm3 / (HM3_PER_M3S_HOUR * hours.sum()) - np.bincount(
            plants.site, pumped_m3s, len(volume_hm3)
        )
        return State(volume_hm3.copy(), fuel.copy(), np.maximum(release_m3s, 0.0))
