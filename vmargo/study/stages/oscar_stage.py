"""The stage that values water, and the judging of its policy."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from vmargo.analysis.foresight import foresight_cost
from vmargo.engine.pool import Pool, Progress, call
from vmargo.formats.outputs import Outputs
from vmargo.formats.store import Store
from vmargo.oscar.common import Checkpoint
from vmargo.oscar.policy import CutSets, Tables
from vmargo.oscar.sddp import sddp
from vmargo.oscar.storage import policy_files
from vmargo.oscar.sweep import sweep
from vmargo.results.files import CHECKPOINT, FORESIGHT, POLICY_FOLDER
from vmargo.results.parts import result_bytes
from vmargo.results.stored import StoredRun, has_policy
from vmargo.study.definition.load import Study
from vmargo.system import System


class _StoredCheckpoint(Checkpoint):
    def __init__(self, store: Store) -> None:
        self._store = store

    def load(self) -> dict[str, NDArray[Any]]:
        return dict(np.load(io.BytesIO(self._store.read(CHECKPOINT)))) if self._store.exists(CHECKPOINT) else {}

    def save(self, **state: Any) -> None:
        np.savez(buffer := io.BytesIO(), **state)
        self._store.write(CHECKPOINT, buffer.getvalue())


def value_water(study: Study, outputs: Outputs, pool: Pool, aside: Pool, progress: Progress) -> None:
    """Run OSCAR, from its checkpoint if it has one, and store its policy. `aside` encodes the files."""
    method = sddp if study.spec.oscar.method == "sddp" else sweep
    values = method(study.system, pool, study.spec.oscar, progress, _StoredCheckpoint(outputs.store))
    outputs.write(call(aside, _files_of_policy, aside.share(study.system), values))
    outputs.store.remove(CHECKPOINT)


def _files_of_policy(system: System, values: Tables | CutSets) -> dict[str, bytes]:
    return {f"{POLICY_FOLDER}/{name}": data for name, data in policy_files(system, values)}


def policy_quality(run: StoredRun) -> dict[str, Any]:
    return dict(run.policy.values.quality) if run.policy.values else {"method": "declared"}


def doubt_of_policy(run: StoredRun) -> str:
    """A warning if the run's water values come from an SDDP that stopped short."""
    if not has_policy(run.store) or (quality := policy_quality(run)).get("converged", True):
        return ""
    return (
        f"oscar: SDDP has not converged after {quality['iterations']} passes: its simulated cost is "
        f"{quality['upper_estimate'] - quality['lower_bound']:,.0f} $ above its bound, give or take "
        f"{quality['upper_95_percent_margin']:,.0f} $. Its water values may be poor. Raise oscar.iterations."
    )


def regret(run: StoredRun, outputs: Outputs, pool: Pool, progress: Progress) -> dict[str, float]:
    """What the policy costs over perfect foresight. The bound holds for a whole path, so each has one weight.

    Of a sample, it takes the situations that are kept.
    """
    units, bounds = [(situation, run.tables(situation).state_before(0)) for situation in run.listed], []
    for bound in pool.map(foresight_cost, pool.share(run.policy), units):
        bounds.append(bound)
        progress("Foresight", len(bounds), len(units))
    costs = np.array([run.table("weeks", situation)["discounted_cost"].to_numpy().sum() for situation in run.listed])
    table: dict[str, Any] = {
        "situation": np.array(run.listed) + 1,
        "policy_cost": costs,
        "foresight_cost": bounds,
        "regret": costs - bounds,
    }
    outputs.write({FORESIGHT: result_bytes(pa.table(table))})
    probability = run.weights[run.listed, 0] / run.weights[run.listed, 0].sum()
    return {key: float(probability @ table[key]) for key in ("policy_cost", "foresight_cost", "regret")}
