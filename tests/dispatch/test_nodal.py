"""Kirchhoff's laws, losses and batteries, by hand. `tests/table_cases.py` has the usual tables."""

import pandas as pd
import pytest
from pytest import approx

from tests.support import cli
from tests.table_cases import HM3, both_methods
from vmargo import InputError

THREE_BUSES = {
    "areas": "name,demand_mw|A,0|B,0|C,150",
    "paliers": "name,area,available_mw|G,A,500|T,B,500",
    "palier_fuels": "palier,fuel,cost|G,gas,10|T,gas,50",
}
TRIANGLE = "name,start,end,forward_mw,backward_mw,reactance|AB,A,B,999,999,1|BC,B,C,999,999,1|AC,A,C,{0},{0},1"
DAY = {
    "blocks": "name,hours|night,70|noon,42|evening,56",
    "areas": "name|A",
    "areas__demand_mw": "block,A|1,100|2,100|3,100",
    "renewables": "name,area|Sun,A",
    "renewables__available_mw": "block,Sun|1,0|2,300|3,0",
}
BATTERY = "name,area,power_mw,energy_mwh,charge_efficiency,discharge_efficiency|S,A,{},{},0.9,0.8"


def explained(run, capsys, *options):
    assert cli("explain", run.location, "--situation=1", "--year=2030", "--week=1", *options) == 0
    return capsys.readouterr().out


def hourly(run, out, *options):
    assert cli("hourly", "weeks", run.location, "--out", out, "--situation=1", "--workers=0", *options) == 0
    return {name: pd.read_parquet(out / f"{name}.parquet") for name in ("weeks", "generation", "prices", "lines")}


def test_three_buses(study, capsys, tmp_path):
    """Two thirds of A's output and one third of B's take AC: 2a/3 + b/3 = 80 with a + b = 150, so a = 90.

    One more MW at C must leave that flow as it is: 2 more from B and 1 less from A, for 90 $.
    """
    run = study(lines=TRIANGLE.format(80), **THREE_BUSES)
    assert run["lines"].flow_mw.tolist() == approx([10, 70, 80]) and run["subsystems"].price.tolist() == approx(
        [10, 50, 90]
    )
    assert "A: energy 90.00 at C, loss +0.00, congestion -80.00" in explained(run, capsys)
    hours = hourly(run, tmp_path / "hours")
    assert hours["lines"].groupby("line").flow_mw.mean().to_dict() == approx({"AB": 10, "BC": 70, "AC": 80})


def test_an_outage_opens_its_loop_and_can_leave_an_island(study):
    """In the second block AC is out, and in the second step BC is too."""
    limits = "step,block,AC,BC|1,1,80,999|1,2,0,999|2,1,0,0|2,2,0,0"
    lines = "name,start,end,forward_mw,backward_mw,reactance|AB,A,B,999,999,1|BC,B,C,,,1|AC,A,C,,,1"
    run = study(
        2,
        blocks="name,hours|a,50|b,50",
        lines=lines,
        lines__forward_mw=limits,
        lines__backward_mw=limits,
        **THREE_BUSES,
    )
    assert run.table("lines", week=1, block=2).flow_mw.tolist() == approx([150, 150, 0])
    assert run.table("subsystems", subsystem="C").price.tolist() == approx([90, 10, 1000, 1000])


def test_a_link_without_reactance_runs_beside_the_network(study):
    """With 20 MW on the link, 2a/3 + b/3 = 80 and a + b = 130."""
    run = study(lines=TRIANGLE.format(80) + "|DC,A,C,20,20,0", **THREE_BUSES)
    assert run["thermal"].mw.tolist() == approx([130, 20]) and run["lines"].flow_mw.iloc[-1] == approx(20)


@pytest.mark.parametrize("reactance", [0, 1])
def test_losses_rise_by_segments(study, capsys, reactance):
    """Segments of 100 MW lose 2%, 6% and 10%. 98 + 47 MW arrive of 150 sent."""
    run = study(
        areas="name,demand_mw,market|A,0,true|B,145,false",
        lines=f"name,start,end,forward_mw,backward_mw,square_loss,reactance|L,A,B,300,300,0.0002,{reactance}",
    )
    assert run["lines"][["flow_mw", "loss_mw"]].iloc[0].tolist() == approx([150, 5])
    assert run["subsystems"].price.tolist() == approx([50, 50 / 0.94])
    assert "B: energy 50.00 at A, loss +3.19, congestion +0.00" in explained(run, capsys, "--area=B")


def test_a_full_lossy_line_splits_the_price_three_ways(study, capsys):
    """At the end, 10 / 0.8 is the cost with losses, and the rest of 50 is congestion: 30 at the sending end."""
    lines = "name,start,end,forward_mw,backward_mw,loss,reactance|L,A,B,50,50,0.2,1"
    run = study(**THREE_BUSES | {"areas": "name,demand_mw,market|A,0,true|B,100,false", "lines": lines})
    assert "B: energy 10.00 at A, loss +10.00, congestion +30.00" in explained(run, capsys)


@pytest.mark.parametrize("reactance", [0, 1])
def test_a_negative_price_burns_nothing_in_segments_or_batteries(study, reactance):
    run = study(
        areas="name,demand_mw|A,100|B,49",
        lines=f"name,start,end,forward_mw,backward_mw,square_loss,reactance|L,A,B,300,300,0.0002,{reactance}",
        renewables="name,area,available_mw,cost|W,A,900,-90",
        batteries=BATTERY.format(50, 100),
    )
    assert run["renewables"].mw.item() == approx(150) and not run["batteries"].charge_mw.any()


@pytest.mark.parametrize(("power", "energy", "given_mwh"), [(500, 450, 360), (50, 450, 216), (500, 5000, 864)])
def test_a_battery_cycles_once_a_day(study, tmp_path, power, energy, given_mwh):
    """Noon is six hours a day with 200 MW to spare. The limits are the store, the power, and then the sun."""
    run = study(batteries=BATTERY.format(power, energy), **DAY)
    cost = 50 * 7 * (1800 - given_mwh)
    assert run["weeks"].cost.item() == approx(cost) and run["batteries"].stored_mwh.max() == approx(given_mwh / 0.8)
    assert run.info["summary"]["energy_gwh"]["batteries"] == approx(7 * given_mwh / 1000)
    assert hourly(run, tmp_path / "alike")["weeks"].cost.item() == approx(cost)
    (tmp_path / "d.yaml").write_text("units: {T: {configurations: [{minimum_mw: 0.001, start_price: 0}]}}")
    each = hourly(run, tmp_path / "each", "--declarations", tmp_path / "d.yaml", "--gap=0.001")
    assert each["weeks"].cost.item() == approx(cost, rel=1e-4)
    assert each["generation"].query("plant == 'S' and mw > 0").mw.sum() == approx(7 * given_mwh, rel=1e-3)


def test_the_order_of_the_blocks_counts(study):
    """A store of 100 MWh fills twice a day between two peaks, and once if they are neighbours."""

    def cost(*sun):
        offer = "block,Sun|" + "|".join(f"{block},{mw}" for block, mw in enumerate(sun, 1))
        day = {
            "blocks": "name,hours|a,6|b,6|c,6|d,6",
            "renewables": "name,area|Sun,A",
            "renewables__available_mw": offer,
        }
        return study(batteries=BATTERY.format(500, 100), **day)["weeks"].cost.item()

    assert (cost(300, 0, 300, 0), cost(300, 300, 0, 0)) == approx((50 * (1200 - 160), 50 * (1200 - 80)))


def test_a_battery_may_be_tied_to_one_plant(study):
    tied = {
        "renewables": "name,area,available_mw|Sun,A,|Roof,A,",
        "renewables__available_mw": "block,Sun,Roof|1,0,0|2,300,10|3,0,0",
        "batteries": "name,area,power_mw,energy_mwh,charges_from|S,A,500,5000,Roof",
    }
    assert study(**DAY | tied)["batteries"].charge_mw.tolist() == approx([0, 10, 0])


@both_methods
def test_oscar_sees_the_network_and_the_batteries(study, method):
    """The lake can only take the place of fuel at C, where one more MWh costs 90 until AC is no longer full."""
    lake = {
        "sites": f"name,max_hm3,start_hm3,inflow_m3s|L,10,10,{0 * HM3}",
        "plants": "name,area,site,capacity_mw,kwh_per_m3|H,C,L,100,0.1",
    }
    run = study(2, oscar={"method": method}, lines=TRIANGLE.format(80), **THREE_BUSES, **lake)
    assert run["reservoirs"].water_value.tolist() == approx([9000] * 2)
    # Without the battery, the night's 1,800 MWh a day are more than the 100 hm3 can give. With it they are less.
    lake = {
        "sites": "name,max_hm3,start_hm3|L,100,100",
        "plants": "name,area,site,capacity_mw,kwh_per_m3|H,A,L,100,0.2",
    }
    values = [
        study(2, oscar={"method": method}, batteries=BATTERY.format(power, 5000), **DAY, **lake)[
            "reservoirs"
        ].water_value[0]
        for power in (0, 500)
    ]
    assert values == approx([10_000, 0], abs=1)


def test_a_loss_that_takes_all_of_a_flow_is_refused(study):
    with pytest.raises(InputError, match=r"lines\.csv:2: L would lose all"):
        study(
            areas="name,demand_mw|A,1|B,1", lines="name,start,end,forward_mw,backward_mw,square_loss|L,A,B,300,300,0.02"
        )


def test_a_line_that_is_just_full_counts_as_congestion(study, capsys):
    """49 MW arrive of 50. One more MW of limit would save 0.98 x 50 - 10."""
    lines = "name,start,end,forward_mw,backward_mw,loss|L,A,B,50,0,0.02"
    run = study(**THREE_BUSES | {"areas": "name,demand_mw|A,60|B,49", "lines": lines})
    assert "B: energy 10.00 at A, loss +1.00, congestion +39.00" in explained(run, capsys)
    run = study(**THREE_BUSES | {"areas": "name,demand_mw|A,60|B,49", "lines": lines.replace("50,0,", "0,50,")})
    assert "line L forward has a limit of 0" in explained(run, capsys)


def test_the_segments_of_a_line_are_the_same_in_every_step_and_hour(study, tmp_path):
    """One segment of 200 MW loses a fifth, so 50 MW are sent."""
    run = study(
        2,
        areas="name,demand_mw|A,0|B,40",
        blocks="name|a|b",
        blocks__hours="step,a,b|1,12,12|2,24,0",
        lines="name,start,end,backward_mw,square_loss,loss_segments|L,A,B,0,0.001,1",
        lines__forward_mw="step,block,L|1,1,60|1,2,200|2,1,60|2,2,60",
    )
    assert run["weeks"].cost.tolist() == approx([60_000] * 2)
    assert hourly(run, tmp_path / "hours")["weeks"].cost.to_numpy() == approx(60_000)


def test_a_battery_cycles_each_day_though_the_hours_do_not_divide(study, tmp_path):
    """Seven nights take 88 hours of 100 MW, less 7 x 400 MWh."""
    run = study(
        blocks="name,hours|day,80|night,88",
        renewables="name,area|S,A",
        renewables__available_mw="block,S|1,200|2,0",
        batteries="name,area,power_mw,energy_mwh,charge_efficiency,discharge_efficiency|B,A,100,400,1,1",
    )
    assert [run["weeks"].cost.item(), hourly(run, tmp_path / "hours")["weeks"].cost.item()] == approx([300_000] * 2)
