"""The perfect-foresight bound: a whole situation as one LP, with its inflows known and the policy's final storage.

Heads, evaporation, flood releases and each week's fuel are those of the simulated path, and a rule may be missed as far
as it was there. That path is therefore feasible, and the LP's cost is never above the policy's.
"""

from __future__ import annotations

import numpy as np

from vmargo.dispatch.passes.dispatcher import Dispatch
from vmargo.dispatch.week import State
from vmargo.margo.simulate import walk
from vmargo.oscar.policy import Policy
from vmargo.solver.highs import new_highs, pass_program, run_to_optimum
from vmargo.solver.lp import LinearProgram


def _set_free(done: Dispatch) -> None:
    """Undo commitment, and leave only reported costs in the objective."""
    model, week, solution = done.model, done.week, done.solution
    system, thermal = model.system, model.thermal
    floor = thermal.forced_mw.copy()
    floor[thermal.strandable] = np.maximum(floor[thermal.strandable] - thermal.relief.value(solution), 0.0)
    use = thermal.use.upper.copy()
    thermal.bound(floor, thermal.offer.max_mw)
    thermal.use.upper[:] = use
    thermal.write_costs(model.lp.cost, week.at(system.palier_fuels.cost))
    model.renewables.output.cost[:] = week.at(system.renewables.cost)[:, None] * thermal.weights
    if model.batteries:
        model.batteries.set_free()
    model.network.flow.cost[:] = week.at(system.lines.cost)[model.network.line, None] * thermal.weights
    for span in model.lp.column_spans:
        if span.slack_unit:
            span.upper[:], span.cost[:] = np.maximum(span.value(solution), 0.0) + 1e-7, 0.0
    thermal.relief.upper[:] = 0.0
    model.balance.unserved.cost[:] = model.shortage.cost.max() * thermal.weights
    model.offtakes.served.lower[:] = model.offtakes.served.upper[:] = model.offtakes.served.value(solution)
    for span in (
        model.offtakes.served,
        model.water.spill,
        model.stored.slices,
        model.guides.under,
        *([model.targets.under] if model.targets else []),
        *([model.cuts.worth] if model.cuts else []),
    ):
        span.cost[:] = 0.0


def foresight_cost(policy: Policy, unit: tuple[int, State]) -> float:
    """The least discounted cost of a situation that starts from some stocks."""
    system, whole, parts, before = policy.system, LinearProgram(), [], None
    for done, _, end in walk(system, policy, *unit):  # noqa: B007
        lp, water, lakes = done.model.lp, done.model.water, system.lakes
        dispatched = lp.column_data.copy(), lp.row_data.copy()
        _set_free(done)
        columns, rows = whole.columns("week", [""] * lp.column_count), whole.rows("week", [""] * lp.row_count)
        whole.add(rows.index[lp.entry_rows], columns.index[lp.entry_columns], lp.entry_values.copy())
        if before is not None:
            whole.add(rows.index[water.rows.index[lakes]], before, -1.0)
            water.rows.lower[lakes] = water.rows.upper[lakes] = (water.own_hm3 - done.week.start.volume_hm3)[lakes]
        before, weight = columns.index[water.volume.index], water.hours * system.calendar.present_value(done.week.step)
        lp.cost *= weight
        parts.append((lp.column_data.copy(), lp.row_data.copy()))
        lp.column_data[:], lp.row_data[:] = dispatched
    whole.close()
    whole.column_data[:], whole.row_data[:] = map(np.hstack, zip(*parts, strict=True))
    whole.lower[before] = np.maximum(end.volume_hm3[lakes] - 1e-7, 0.0)
    highs = new_highs()
    pass_program(highs, whole)
    run_to_optimum(highs)
    return float(highs.getObjectiveValue())
