"""Would running chained situations ahead from guessed stocks shorten the critical path?

    python scripts/benchmarks/chain_depth.py RUN

Each situation of a finished, unchained run is the guess. It is simulated again from the stocks with which the one
before ended, as BCORTE=1 has it; the guess is exact only from the first week at which all stocks are equal.
"""

import sys

import numpy as np

from vmargo.dispatch.week import State
from vmargo.margo.simulate import walk
from vmargo.results.stored import StoredRun

run = StoredRun.finished(sys.argv[1])
system = run.system
policy, weeks, stocks, depth = run.policy, len(system.calendar.dispatched), State.initial(system), 0
for situation in range(len(system.situations)):
    guess = run.tables(situation).by_week("reservoirs", "end_hm3")
    true = [end for _, _, end in walk(system, policy, situation, State(stocks.volume_hm3, stocks.fuel))]
    equal = np.isclose([end.volume_hm3 for end in true], guess, rtol=0, atol=1e-6).all(axis=1)
    depth, stocks = depth + (weeks if not situation or not equal.any() else equal.argmax() + 1), true[-1]
print(f"critical path: {depth} weeks, against {weeks * len(system.situations)} in series")
