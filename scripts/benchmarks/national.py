"""The national example, as it is and at ten times the size."""

from __future__ import annotations

import dataclasses
from pathlib import Path

import numpy as np

from vmargo.study.definition.load import Study, load_study
from vmargo.system import System

FULL = Path(__file__).resolve().parents[2] / "configs" / "full.yaml"


def national(situations: int = 1, paliers: int = 1) -> Study:
    """With so many times its situations and its paliers."""
    study = load_study(FULL)
    system = study.system
    rows = np.tile(np.arange(len(system.situations)), situations)
    system = dataclasses.replace(system, situations=system.situations.take(rows))
    return dataclasses.replace(study, system=_split_paliers(system, paliers) if paliers > 1 else system)


def _split_paliers(system: System, parts: int) -> System:
    """Each part has costs of its own, within 3%, so that none is the twin of another."""
    count, burners = len(system.paliers), system.palier_fuels
    paliers = system.paliers.take(np.tile(np.arange(count), parts))
    paliers = dataclasses.replace(paliers, names=tuple(f"{n}-{i // count}" for i, n in enumerate(paliers.names)))
    many = burners.take(np.tile(np.arange(len(burners)), parts))
    return dataclasses.replace(
        system,
        paliers=paliers.replace(available_mw=paliers.available_mw / parts, forced_mw=paliers.forced_mw / parts),
        palier_fuels=many.replace(
            palier=many.palier + count * np.arange(parts).repeat(len(burners)),
            cost=many.cost * np.random.default_rng(0).uniform(0.97, 1.03, len(many)),
        ),
    )
