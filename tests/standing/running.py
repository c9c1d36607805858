"""The stages of a study, run in memory."""

import numpy as np
import pyarrow as pa

from vmargo.dispatch.passes.waste import Waste
from vmargo.dispatch.week import State
from vmargo.engine.lane import InProcess
from vmargo.formats.files import Folder
from vmargo.hourly.units.declarations import Declarations
from vmargo.hourly.weeks.job import HourlyJob, Start
from vmargo.hourly.weeks.starts import state_of_run
from vmargo.margo.simulate import simulate, walk
from vmargo.oscar.options import OscarOptions
from vmargo.oscar.policy import Policy
from vmargo.oscar.sddp import sddp
from vmargo.oscar.sweep import sweep
from vmargo.problems import Problems
from vmargo.results.parts import result_tables
from vmargo.results.stored import StoredRun
from vmargo.system.table_reader import read_tables
from vmargo.system.table_writer import table_files


def policy_of(system, **options):
    """OSCAR's, where there is a lake for it."""
    if not len(system.optimised_lakes):
        return Policy(system)
    method = sddp if options.get("method") == "sddp" else sweep
    return Policy(system, method(system, InProcess(), OscarOptions(**options)))


class Run(StoredRun):
    """Every situation of a system, by default under its declared and default water values."""

    def __init__(self, system, policy=None):
        super().__init__(None, {}, system)
        self.policy, self.parts = policy or Policy(system), []
        for situation in self.situations:
            done = simulate(system, self.policy, situation, self.first_state(situation))
            self.parts.append(dict(result_tables(system, done)))

    def table(self, name, situation, *_):
        return self.parts[situation or 0][name]

    def frame(self, name):
        return pa.concat_tables(part[name] for part in self.parts).to_pandas()

    def hourly(self, week=0, **rules):
        """The tables of one week of the first situation, from the state that the weekly run had."""
        step = self.system.calendar.start + week
        return HourlyJob(self.policy, Declarations(**rules), 0.0).run(Start(0, step, state_of_run(self, 0, step)))[0]


def weeks_of(policy):
    """Each dispatch of the first situation. It is valid until the next is asked for."""
    return (done for done, _, _ in walk(policy.system, policy, 0, State.initial(policy.system)))


def was_amended(done):
    """To keep it from burning power at a negative price. It is then no longer the optimum of its one LP."""
    model, lp = done.model, done.model.lp
    amended = lp.column_data.copy()
    Waste(model, None, None)
    is_amended = not np.array_equal(amended, lp.column_data)
    lp.column_data[:] = amended
    return is_amended


def read_back(system):
    """The system that its CSV tables give, and their warnings."""
    problems = Problems()
    texts = {name: data.decode() for name, data in table_files(system)}
    return read_tables(Folder.of_texts("the export", texts), problems), [str(each) for each in problems.warnings]
