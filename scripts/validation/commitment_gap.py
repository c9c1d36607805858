"""How much dearer the base, TVP and final passes are than an exact commitment of the same week.

    python scripts/validation/commitment_gap.py RUN [--situation N]

Each week of one situation is solved again as a MILP with one on/off variable a committed palier, with trade free and
all of the renewables' output. The gap is the difference of the objectives, stored water included, over the week's cost.
"""

import argparse

import numpy as np

from vmargo.margo.simulate import walk
from vmargo.results.stored import StoredRun
from vmargo.solver.highs import new_highs, pass_program, run_to_optimum

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("run")
parser.add_argument("--situation", type=int, default=1)
arguments = parser.parse_args()
run, situation = StoredRun.finished(arguments.run), arguments.situation - 1
system, gaps = run.system, []
for done, report, _ in walk(system, run.policy, situation, run.tables(situation).state_before(0)):
    model, thermal = done.model, done.model.thermal
    nobody = np.zeros(len(system.paliers), dtype=bool)
    thermal.commit(thermal.committed & (thermal.forced_mw > 0), nobody)
    backing = model.trade.flow.upper.reshape(4, len(system.exchanges), -1)[2].max(axis=1, initial=0.0)
    model.trade.update(done.week)
    model.trade.back(done.week, backing)
    highs = new_highs()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 2e-5 * report["weeks"]["cost"] / thermal.hours)
    pass_program(highs, model.lp)
    for palier in np.flatnonzero(thermal.committed & (thermal.offer.minimum_mw > 0) & (thermal.forced_mw == 0)):
        on = highs.addBinary().index
        for column in thermal.output.index[palier]:
            highs.addRow(0, np.inf, 2, [column, on], [1, -thermal.offer.minimum_mw[palier]])
            highs.addRow(-np.inf, 0, 2, [column, on], [1, -thermal.offer.max_mw[palier]])
    run_to_optimum(highs)
    gaps.append(100 * (done.solution.objective - highs.getObjectiveValue()) * thermal.hours / report["weeks"]["cost"])
print(f"{len(gaps)} weeks: mean gap {np.mean(gaps):.3f}%, median {np.median(gaps):.3f}%, worst {max(gaps):.3f}%")
