import numpy as np
import pytest
from pytest import approx

from tests.sample.test_inflows import MONTHS, record, river
from tests.standing.systems import changed
from vmargo.oscar.inflow_chain import InflowChain
from vmargo.oscar.options import OscarOptions
from vmargo.system import hydro


def chain_of(flows, **options):
    system = changed(river(flows), plants=hydro.Plants.of(["H"], area=0, site=1, capacity_mw=100, kwh_per_m3=0.1))
    return InflowChain(system, OscarOptions(method="sddp", **options))


def yearly_sums(chain):
    random, chances, total = np.random.default_rng(0), np.tile(chain.classes.probability, (20_000, 1)), 0.0
    for step in range(MONTHS):
        wet, inflows = chain.sample(random, step, chances)
        total, chances = total + inflows.sum(axis=1), chain.classes.transition[step][wet]
    return total


def test_years_of_the_chain_vary_as_the_records_do_only_if_it_is_fitted_on_synthetic_ones():
    """Half of this river's variance lasts all the year, and half is gone in a month."""
    flows = record(memory=0.0) * np.random.default_rng(2).lognormal(0, 0.35, (60, 1, 1))
    years, chain = flows.sum(axis=(1, 2)), chain_of(flows)
    synthetic, recorded = yearly_sums(chain), yearly_sums(chain_of(flows, inflows="recorded"))
    assert (synthetic.mean(), synthetic.std()) == approx((years.mean(), years.std()), rel=0.06)
    assert recorded.std() < 0.75 * years.std()
    assert chain.classes.probability == approx([1 / 15, 2 / 15, 0.2, 0.2, 0.2, 0.2])


def test_a_short_record_is_taken_as_it_is():
    assert not chain_of(record(years=19)).is_synthetic and not chain_of(record(), chronicles=[1, 2, 3]).is_synthetic
    with pytest.raises(ValueError, match="acts only with `markov`"):
        OscarOptions(method="sddp", markov=False, inflows="synthetic")
