"""What must hold of every random system. Each check takes a seed, and returns False if it had nothing to compare."""

import dataclasses
import functools

import numpy as np
import pandas as pd
from pytest import approx

from tests.standing.running import Run, policy_of, read_back, was_amended, weeks_of
from tests.standing.systems import changed, convex, flat, gentle, linear, mixed_system, with_row, without
from vmargo.analysis.foresight import foresight_cost
from vmargo.margo.simulate import simulate
from vmargo.oscar.policy import Policy
from vmargo.problems import InputError
from vmargo.results.audit import audit_situation
from vmargo.results.audit.findings import Findings
from vmargo.results.parts import result_tables
from vmargo.sample.strata import screen_of
from vmargo.system.columns import with_mean
from vmargo.system.sampling import LEAST_YEARS, Sampling

CHECKS = {}
_SDDP = {"method": "sddp", "markov": False, "paths": 1, "iterations": 40, "tolerance": 1e-9}
_HEADLINES = {"weeks": ["cost", "shed_mwh"], "subsystems": ["price", "price_a", "shed_mw"], "reservoirs": ["end_hm3"]}


def check(function):
    CHECKS[function.__name__] = function
    return function


@functools.lru_cache(maxsize=1)
def usual_run(seed):
    return Run(mixed_system(seed))


def assert_same(one, other, columns=_HEADLINES, rows="week > 0"):
    for table, keys in columns.items():
        ours, theirs = (run.frame(table).query(rows)[keys].to_numpy(dtype=float) for run in (one, other))
        assert ours == approx(theirs, rel=1e-6, abs=1e-3, nan_ok=True), f"{table}: {keys}"


def first_objective(system):
    """In $ an hour; None where more than one LP has a say."""
    done = next(weeks_of(Policy(system)))
    return None if was_amended(done) else done.solution.objective


# The results are lawful.


@check
def results_are_lawful(seed):
    system, findings, before = mixed_system(seed), Findings(), None
    options = [None, {}, {"chained": True}, {"method": "sddp", "iterations": 3, "paths": 2, "tolerance": 0}][
        seed // 2 % 4
    ]
    run = usual_run(seed) if options is None else Run(system, policy_of(system, **options))
    for situation, tables in enumerate(run.parts):
        before = audit_situation(system, situation, tables, findings, before)
    assert not findings.failed, [f"{breach.law}: {breach}" for breach in findings.breaches[:3]]
    return True


@check
def samples_are_lawful(seed):
    """And each situation is the same whatever was drawn before it."""
    system, findings = changed(mixed_system(seed), rules={"chained": False}), Findings()
    if not system.has_outages:
        return False
    inflows = system.sites.inflow_m3s
    record = with_mean(np.concatenate([inflows[1:], 0.6 * inflows[-1:]]))
    system = changed(system, sites={"inflow_m3s": record, "recorded_inflow_m3s": -np.inf})
    kind = "synthetic" if seed % 4 and len(system.inflow_paths()) >= LEAST_YEARS else "recorded"
    system = changed(system, sampling=Sampling(seed, kind, stratify=True, screen=screen_of(system)))
    policy = Policy(system)
    for situation in (27, 3):
        tables = dict(result_tables(system, simulate(system, policy, situation)))
        audit_situation(system, situation, tables, findings)
    assert not findings.failed, [f"{breach.law}: {breach}" for breach in findings.breaches[:3]]
    return True


# The stages agree.


def total_cost(policy):
    """Discounted, with penalties, less the worth of the last water; and whether each week was one plain LP."""
    total, is_plain, calendar = 0.0, True, policy.system.calendar
    for done in weeks_of(policy):
        model, cost = done.model, done.model.lp.cost * done.solution.values
        steering = [model.guides.under]
        if done.week.step < calendar.stop - 1:
            steering += [model.stored.slices, *([model.cuts.worth] if model.cuts else [])]
        own = (cost.sum() - sum(cost[span.slice].sum() for span in steering)) * model.water.hours
        if done.week.step == calendar.stop - 1 and done.week.future.cuts:
            own -= model.cuts.origin
        total, is_plain = (
            total + own * calendar.present_value(done.week.step),
            is_plain and not was_amended(done),
        )
    return total, is_plain


@check
def sddp_and_margo_give_one_cost(seed):
    system = convex(mixed_system(seed))
    system = gentle(system) if seed % 2 else system
    if not len(system.lakes):
        return False
    policy = policy_of(system, **_SDDP)
    bound, (total, is_plain) = policy.values.quality["lower_bound"], total_cost(policy)
    noise = 1e-6 * abs(bound) + 5
    assert bound <= total + noise
    assert not is_plain or total <= bound + noise
    return is_plain


@check
def foresight_gains_nothing_on_known_inflows(seed):
    """It leaves out the costs that only steer, and takes each week's losses of water as they were."""
    system = without(gentle(convex(mixed_system(seed))), "surface_curves", "seepage_curves")
    system = changed(
        system, sites={"spill_cost": 0, "target_hm3": 0}, paliers={"node_factor": 1}, lines={"flow_penalty": 0}
    )
    policy = policy_of(system, **_SDDP)
    run = Run(system, policy)
    cost, least = run.frame("weeks").discounted_cost.sum(), foresight_cost(policy, (0, run.first_state(0)))
    is_plain = total_cost(policy)[1] and run.frame("violations").empty
    assert least <= cost + 1e-6 * abs(cost) + 1
    assert not is_plain or least == approx(cost, rel=1e-6, abs=5)
    return is_plain


@check
def foresight_never_costs_more(seed):
    run = usual_run(seed)
    cost = run.frame("weeks").query("situation == 1").discounted_cost.sum()
    assert foresight_cost(run.policy, (0, run.first_state(0))) <= cost + 1e-6 * abs(cost) + 1
    return True


@check
def fine_tables_come_close(seed):
    """With one lake, within what a slice of its water is worth in each step. Tables foresee no penalties."""
    system = gentle(convex(mixed_system(seed)))
    if len(system.lakes) != 1:
        return False
    system = changed(without(system, "terminal_cuts", "terminal_slopes"), sites={"levels": 40})
    tables = policy_of(system)
    (best, is_plain), (total, is_plain_too) = total_cost(policy_of(system, **_SDDP)), total_cost(tables)
    slice_worth = np.abs(tables.values.value).max(axis=(1, 2, 3, 4)).sum() * system.capacity_hm3.max() / 40
    assert not (is_plain and is_plain_too) or best - 1e-6 * abs(best) - 5 <= total <= best + slice_worth + 5
    return is_plain and is_plain_too


@check
def sddp_takes_any_system(seed):
    """No cut lies above the cost that it stands for, also with what SDDP must leave out or hold still."""
    values = policy_of(mixed_system(seed), method="sddp", iterations=2, paths=2, tolerance=0).values
    assert not values or values.quality["gap"] > -1e-6
    return bool(values)


def assert_hours_match(run, week, tables):
    weekly = run.tables(0)
    assert tables["weeks"].cost[0] == approx(weekly.by_week("weeks", "cost")[week, 0], rel=1e-6, abs=1), week
    more_hm3 = tables["lakes"].end_hm3 - weekly.by_week("reservoirs", "end_hm3")[week]
    assert more_hm3[weekly.by_week("reservoirs", "water_value")[week] != 0].abs().sum() < 1e-3, week


def _plain_weeks(run):
    return [week for week, done in enumerate(weeks_of(run.policy)) if not was_amended(done)]


@check
def flat_hours_equal_their_week(seed):
    """From any week on, and so with the volumes, stocks and releases that the weekly run had reached."""
    system = flat(linear(mixed_system(seed)))
    run = Run(changed(system, paliers={"committed": False}))
    for week in (weeks := _plain_weeks(run)):
        assert_hours_match(run, week, run.hourly(week))
    return bool(weeks)


@check
def steady_units_lose_nothing_by_their_ramps(seed):
    system = changed(flat(linear(mixed_system(seed))), paliers={"committed": False, "forced_mw": 0})
    run = Run(system)
    mw = run.tables(0).palier_mw()[0]
    ramp = [{"low": 0, "high": 1000, "change": 1}]
    units = {
        name: {"configurations": [{"minimum_mw": own[0] / 2, "up": ramp, "down": ramp}]}
        for name, own in zip(system.paliers.names, mw, strict=True)
        if own[0] > 10 and np.ptp(mw, axis=1).max() < 1e-6
    }
    if not units or 0 not in _plain_weeks(run):
        return False
    assert_hours_match(run, 0, run.hourly(units=dict(list(units.items())[:2])))
    return True


@check
def a_basin_stays_within_its_volume_in_every_hour(seed):
    """Its pump and its turbine are all that moves its water, so its level follows from their output."""
    system = without(gentle(linear(mixed_system(seed))), "efficiency_curves", "power_curves", "small_stations")
    count, plain = len(system.sites), {"area": 0, "capacity_mw": 60}
    for name, hm3 in (("upper", 0.2), ("lower", 5.0)):
        system = with_row(system, "sites", name=name, max_hm3=hm3, start_hm3=hm3 / 2, optimised=False)
    system = with_row(system, "plants", name="down", site=count, flows_to=count + 1, kwh_per_m3=0.2, **plain)
    system = with_row(system, "plants", name="up", site=count + 1, flows_to=count, pump=True, kwh_per_m3=0.25, **plain)
    mw = Run(changed(system, paliers={"committed": False})).hourly()["generation"].groupby("plant").mw
    level_hm3 = 0.1 - np.cumsum(mw.get_group("up").to_numpy() / 250 + mw.get_group("down").to_numpy() / 200)
    assert level_hm3.min() > -1e-6 and (level_hm3 - np.minimum.accumulate(level_hm3)).max() < 0.2 + 1e-6
    return bool(np.ptp(level_hm3) > 0)


# What should not matter does not.


def with_empty_assets(system):
    last = len(system.areas) - 1
    system = with_row(system, "batteries", name="no battery", area=0, power_mw=0, energy_mwh=0)
    system = with_row(system, "renewables", name="no wind", area=0, available_mw=0)
    system = with_row(system, "lines", name="no line", start=0, end=last, forward_mw=0, backward_mw=0, reactance=1)
    system = with_row(
        system, "plants", name="no plant", area=0, site=0, capacity_mw=0, kwh_per_m3=0.9, base_flow_m3s=50
    )
    if len(system.sites) > 1:
        lift = {"site": len(system.sites) - 1, "flows_to": 0, "pump": True}
        system = with_row(system, "plants", name="no pump", area=0, capacity_mw=0, kwh_per_m3=0.9, **lift)
    system = with_row(
        system, "paliers", name="no palier", area=0, available_mw=0, kind=system.paliers.kind[0], committed=True
    )
    return with_row(system, "palier_fuels", palier=len(system.paliers) - 1, fuel=0, cost=1)


@check
def empty_assets_change_nothing(seed):
    system = mixed_system(seed)
    more = with_empty_assets(system)
    one, other = (usual_run(seed), Run(more)) if seed % 4 else (Run(each, policy_of(each)) for each in (system, more))
    assert_same(one, other, _HEADLINES | {"reservoirs": ["end_hm3", "water_value_mwh"]})
    return True


@check
def empty_assets_change_no_hour(seed):
    system = changed(linear(mixed_system(seed)), paliers={"committed": False})
    runs = Run(system), Run(with_empty_assets(system))
    one, other = (run.hourly() for run in runs)
    assert one["prices"].demand_mw.tolist() == approx(other["prices"].demand_mw.tolist())
    is_plain = one["prices"].price.min() > 0
    assert not is_plain or one["weeks"].cost[0] == approx(other["weeks"].cost[0], rel=1e-6, abs=1)
    return is_plain


@check
def names_change_nothing_but_ties(seed):
    system = linear(mixed_system(seed))
    kept = ("local_minimums", "situations")
    parts = {
        name: dataclasses.replace(part, names=tuple(f"{99 - row} {label}" for row, label in enumerate(part.names)))
        for name, part in system.components()
        if name not in kept
    }
    renamed = changed(system, **parts)
    renamed = changed(
        renamed,
        lines=renamed.lines.take(np.arange(len(system.lines))[::-1]),
        flow_limits={"line": len(system.lines) - 1 - system.flow_limits.line},
    )
    objective, other = first_objective(system), first_objective(renamed)
    if None in (objective, other):
        return False
    assert other == approx(objective, rel=1e-7, abs=1e-3)
    year, week = system.calendar.date(system.calendar.start)
    assert_same(Run(system), Run(renamed), {"subsystems": ["price", "price_a"]}, f"year == {year} and week == {week}")
    return True


def split(system, name, halved):
    """With the first row of a part as two halves."""
    part = getattr(system, name)
    part = part.take(np.array([*range(len(part)), 0]))
    share = np.where(np.isin(np.arange(len(part)), (0, len(part) - 1)), 0.5, 1.0)
    halves = {
        key: getattr(part, key) * (share[:, None] if "block" in part.columns()[key].axes else share) for key in halved
    }
    return changed(system, **{name: dataclasses.replace(part, names=(*part.names[:-1], "half")).replace(**halves)})


@check
def splitting_a_plant_changes_nothing(seed):
    system = without(linear(mixed_system(seed)), "export_backing", "efficiency_curves", "power_curves")
    halves = split(system, "paliers", ("available_mw", "forced_mw"))
    halves = split(halves, "plants", ("capacity_mw", "machines_m3s", "max_flow_m3s", "base_flow_m3s", "min_mw"))
    for row in np.flatnonzero(system.palier_fuels.palier == 0):
        burner = {"fuel": system.palier_fuels.fuel[row], "cost": system.palier_fuels.cost[:, row]}
        halves = with_row(halves, "palier_fuels", palier=len(system.paliers), **burner)
    if (objective := first_objective(system)) is None or not Run(system).frame("violations").query(
        "rule == 'base flow'"
    ).empty:
        return False
    assert first_objective(halves) == approx(objective, rel=1e-7, abs=1e-3)
    return True


@check
def a_later_start_from_the_stocks_reached_goes_the_same_way(seed):
    """A case cannot state the release of the week before its first."""
    system = changed(mixed_system(seed), sites={"release_ratio": np.inf}, rules={"chained": False})
    run, calendar = Run(system), system.calendar
    reached = {
        part: {start: np.array([run.tables(row).by_week(table, end)[0] for row in run.situations])}
        for part, start, table, end in (
            ("sites", "start_hm3", "reservoirs", "end_hm3"),
            ("fuels", "start_stock", "fuels", "end_stock"),
        )
    }
    year, week = calendar.date(calendar.start)
    assert_same(
        run,
        Run(changed(system, calendar={"start": calendar.start + 1}, **reached)),
        rows=f"year > {year} or week > {week}",
    )
    return True


@check
def a_longer_study_under_declared_values_starts_the_same_way(seed):
    system = changed(mixed_system(seed), sites={"final_hm3": 0})
    if system.calendar.years == 1:
        return False
    shorter = changed(system, calendar={"stop": system.calendar.steps_per_year})
    assert_same(Run(system), Run(shorter), rows="year == 2021")
    return True


@check
def tables_read_back_are_the_same_case(seed):
    system = mixed_system(seed)
    try:
        again, _ = read_back(system)
    except InputError as error:
        assert all("no plant or line can supply it" in problem.message for problem in error.problems)
        return False
    one, other = usual_run(seed), Run(again)
    for name in one.parts[0]:
        pd.testing.assert_frame_equal(one.frame(name), other.frame(name), check_exact=True)
    return True
