import itertools

import numpy as np
import pytest

from tests.support import small_system
from vmargo.dispatch.passes.dispatcher import Dispatcher
from vmargo.dispatch.week import Cuts, Future, State, Week
from vmargo.system import hydro


def test_hundreds_of_cuts_give_the_optimum_of_the_curve_that_they_touch():
    """Lake i is worth 100 v - a_i v^2 / 2 and thermal costs 40, so each is drawn down to v = 60 / a_i."""
    system = small_system(
        demand_mw=1000.0,
        hours=(1.0,),
        fleet=[(1000, 40)],
        sites=hydro.Sites.of(["one", "two"], max_hm3=100, start_hm3=[95, 90]),
        plants=hydro.Plants.of(["one", "two"], area=0, site=[0, 1], capacity_mw=500, kwh_per_m3=0.001),
    )
    curvature = np.array([1.0, 3.0])
    points = np.array(list(itertools.product(range(0, 101, 4), repeat=2)), dtype=float)
    cuts = Cuts(points**2 @ curvature / 2, 100 - curvature * points)
    future = Future(np.zeros((2, 1)), np.zeros((2, 1)), cuts)
    week = Week(0, system.situations.common_draw, np.zeros(2), State.initial(system), future)
    done = Dispatcher(system, 1).dispatch(week)
    # Tangents 4 hm3 apart leave the optimum flat within 2 hm3 of the curve's.
    assert done.model.water.end_hm3(done.solution) == pytest.approx([60, 20], abs=2.001)
    assert done.margins.water_value == pytest.approx([40, 40])
