"""Cases of tables in which two features or two stages meet. Each expected value is worked by hand.

Unless a test says otherwise, steps last 100 hours and water gives 0.1 kWh/m3, so one hm3 is one MW for a step.
"""

import pandas as pd
import pytest
import yaml
from pytest import approx

import vmargo
from tests.support import cli
from tests.table_cases import HM3, PLANT, both_methods, by_step

LOOP = "name,start,end,forward_mw,backward_mw,reactance|AB,A,B,20,20,8|BC,B,C,900,900,1|AC,A,C,900,900,1"
"""A tenth of what goes from A to C takes AB."""
BATTERY = "name,area,power_mw,energy_mwh,charge_efficiency|S,A,{},{},0.8"


@pytest.fixture
def hours(tmp_path):
    def hours(run, *options, **declarations):
        (rules := tmp_path / "rules.yaml").write_text(yaml.safe_dump(declarations))
        out = tmp_path / f"hours{len(list(tmp_path.iterdir()))}"
        options = [*options, "--situation=1", "--gap=0", "--workers=0", "--declarations", rules]
        assert cli("hourly", "weeks", run.location, "--out", out, *options) == 0
        return {path.stem: pd.read_parquet(path) for path in out.glob("*.parquet")}

    return hours


def told(run):
    return "\n".join(run.info["warnings"])


def test_nothing_is_shed_where_nothing_is_asked_for(study):
    run = study(areas="name,demand_mw|A,0|B,0|C,300", paliers="name,area,available_mw|T,A,500", lines=LOOP)
    assert run["subsystems"].shed_mw.tolist() == approx([0, 0, 100])
    assert run.info["summary"]["cost"] == approx(100 * (200 * 50 + 100 * 1000))


def test_nothing_is_dumped_where_nothing_is_forced(study):
    """A load at B would relieve BC, and let all of T's forced 300 MW out of A."""
    lines = "name,start,end,forward_mw,backward_mw,reactance|AB,A,B,900,900,8|BC,B,C,20,20,1|AC,A,C,900,900,1"
    run = study(
        areas="name,demand_mw|A,0|B,0|C,300", paliers="name,area,available_mw,forced_mw|T,A,500,300", lines=lines
    )
    assert run["subsystems"].surplus_mw.tolist() == approx([100, 0, 0]) and run["subsystems"].shed_mw.sum() == approx(
        100
    )


@pytest.mark.parametrize(
    "idle",
    [
        {"fuels": "name,limited,quota|gas,false,0|none,true,0", "palier_fuels": "palier,fuel,cost|T,gas,10|F,none,9"},
        {
            "sites": "name,max_hm3,start_hm3,max_spill_m3s|L,10,0,1000",
            "plants": "name,area,site,capacity_mw,kwh_per_m3|H,B,L,100,0.1",
        },
    ],
    ids=["a forced palier without fuel", "a turbine without water"],
)
def test_what_gives_nothing_lets_nothing_be_dumped(study, idle):
    """BC takes a twelfth of what goes from A to C, so 120 MW arrive. A load at B would relieve it."""
    is_palier = "fuels" in idle
    run = study(
        steps=2,
        oscar={"method": "sddp"},
        areas="name,demand_mw|A,0|B,0|C,300",
        lines="name,start,end,forward_mw,backward_mw,reactance|AB,A,B,999,999,10|BC,B,C,10,10,1|AC,A,C,999,999,1",
        paliers="name,area,available_mw,forced_mw|T,A,999,0" + "|F,B,100,100" * is_palier,
        **{"palier_fuels": "palier,fuel,cost|T,gas,10"} | idle,
    )
    cost = 200 * (120 * 10 + 180 * 1000)
    assert run["subsystems"].surplus_mw.sum() == approx(0) and run.info["summary"]["cost"] == approx(cost)
    assert is_palier or run.info["policy"]["lower_bound"] == approx(cost, rel=1e-4)


@pytest.mark.parametrize("demand", [60, 79, 79.99])
def test_outside_demand_is_cut_to_the_end(study, demand):
    run = study(
        areas=f"name,demand_mw|A,{demand}",
        paliers="name,area,available_mw|T,A,80|D,A,200",
        palier_fuels="palier,fuel,cost|T,gas,10|D,gas,50",
        offtakes="name,palier,mw|O,D,30",
    )
    assert run["weeks"].cost.item() == approx(100 * demand * 10)


def test_hourly_weeks_name_a_small_lake_and_an_impossible_start(study, hours, capsys):
    run = study(sites=f"name,max_hm3,start_hm3,inflow_m3s|L,1,1,{20 * HM3}", plants=PLANT.format(100))
    hours(run, units={"T": {"configurations": [{"minimum_mw": 40}], "last_mw": 900}})
    said = " ".join(capsys.readouterr().err.split())
    assert "may move all of it between hours: L." in said and "last_mw of T is not between" in said


def test_changes_that_cannot_be_sure_say_so(study, tmp_path):
    run = study(
        fuels="name,limited,quota|GNL,true,900",
        palier_fuels="palier,fuel,cost|T,GNL,50",
        sites="name,inflow_m3s,min_release_m3s|L,50,9",
        plants="name,area,site,capacity_mw,kwh_per_m3,has_site_rules,diversion_m3s|H,A,L,9,0.1,true,5|N,A,L,9,0.1,true,0",
    )
    said = told(
        vmargo.run(f"{run.location}/case", tmp_path / "x", workers=0, set={"remove.N": 2030, "factor.gas": 0.5})
    )
    assert all(part in said for part in ("takes GNL for gas", "rules of release stay", "diverts nothing by itself"))


def test_the_summary_tells_of_what_is_dumped_and_shed_beyond_the_steps(study, capsys):
    run = study(
        areas="name,demand_mw|A,100|B,60",
        paliers="name,area,available_mw,forced_mw|T,A,200,130|U,B,20,0",
        palier_fuels="palier,fuel,cost|T,gas,50|U,gas,50",
        shortage_steps="name,share,cost|some,0.25,1000",
    )
    assert [run.info["summary"][key] for key in ("dumped_gwh", "unserved_gwh")] == approx([3.0, 2.5])
    assert cli("run", f"{run.location}/case", "--out", f"{run.location}-again", "--workers=0") == 0
    said = capsys.readouterr().err
    assert "Power dumped         3.000 GWh" in said and "Shed beyond steps    2.500 GWh" in said


def test_a_battery_rests_in_a_surplus(study):
    run = study(
        blocks="name,hours|a,8|b,8|c,8",
        paliers="name,area,available_mw,forced_mw|T,A,200,150",
        batteries=BATTERY.format(30, 200),
    )
    assert run["batteries"].discharge_mw.tolist() == [0, 0, 0] and run["subsystems"].surplus_mw.tolist() == approx(
        [50] * 3
    )


@both_methods
def test_seepage_into_a_small_lake_that_is_not_optimised(study, method):
    """A fifth of L seeps to Low in each step, and is turbined there. Fuel is dearer later, so L keeps its other 80."""
    run = study(
        steps=2,
        oscar={"method": method},
        areas="name,demand_mw|A,200",
        sites="name,max_hm3,start_hm3,seeps_to,optimised|L,100,100,Low,true|Low,1,0,,false",
        seepage_curves=f"site,volume_hm3,flow_m3s|L,0,0|L,100,{20 * HM3}",
        plants="name,area,site,capacity_mw,kwh_per_m3|H,A,L,200,0.1|G,A,Low,200,0.1",
        palier_fuels__cost=by_step("T", [45, 50]),
    )
    assert run.info["summary"]["cost"] == approx(100 * (180 * 45 + 120 * 50))


@both_methods
def test_water_that_will_evaporate_is_worth_less(study, method):
    """A fifth of what is kept evaporates in the second step, so fuel at 55 then is worth only 44 now, against 50."""
    run = study(
        steps=2,
        oscar={"method": method},
        sites="name,max_hm3,start_hm3|L,50,50",
        sites__evaporation_mm_day=by_step("L", [0, 240]),
        surface_curves="site,volume_hm3,surface_km2|L,0,0|L,50,10",
        plants=PLANT.format(100),
        palier_fuels__cost=by_step("T", [50, 55]),
    )
    assert run["reservoirs"].end_hm3.tolist() == approx([0, 0])


def test_tables_keep_a_lake_full_for_its_head(study):
    """Each hm3 kept raises the yield of 600 by 0.3%, which is worth more than the 20% by which fuel is dearer now."""
    run = study(
        steps=2,
        areas="name,demand_mw|A,1000",
        paliers="name,area,available_mw|T,A,1000",
        sites="name,max_hm3,start_hm3|L,100,100",
        sites__inflow_m3s=by_step("L", [0, 500 * HM3]),
        plants=PLANT.format(1000),
        efficiency_curves="plant,x,kwh_per_m3|H,0,0.07|H,100,0.1",
        palier_fuels__cost=by_step("T", [60, 50]),
    )
    assert run["reservoirs"].end_hm3[0] == approx(100) and run.info["summary"]["cost"] == approx(
        100 * (60_000 + 400 * 50)
    )


def test_hourly_weeks_start_at_the_weekly_output_unless_it_is_declared(study, hours):
    run = study(blocks="name,hours|all,24")
    ramp = [{"low": 0, "high": 200, "change": 20}]
    unit = {"configurations": [{"minimum_mw": 40, "up": ramp, "down": ramp}]}
    assert hours(run, units={"T": unit})["generation"].mw.tolist() == approx([100] * 24)
    assert hours(run, units={"T": unit | {"last_mw": 50}})["generation"].mw[:4].tolist() == approx([70, 90, 100, 100])


def test_a_later_hourly_week_knows_the_release_before_it(study, hours):
    """The first step may release 10 hm3, and the second twice as much. A declared 30 lets it release 60."""
    run = study(
        steps=2,
        sites="name,max_hm3,start_hm3,release_ratio,optimised,default_value|L,500,500,2,false,100",
        sites__max_release_m3s=by_step("L", [10 * HM3, 1000]),
        plants=PLANT.format(100),
    )
    assert hours(run, "--week=2")["lakes"].end_hm3.tolist() == approx([470])
    start = {"volumes_hm3": {"L": 300}, "releases_m3s": {"L": 30 * HM3}}
    assert hours(run, "--week=2", start=start)["lakes"].end_hm3.tolist() == approx([240])


def test_a_basin_gives_no_more_in_a_dear_day_than_it_holds(study, hours):
    """One hm3 is 100 MWh. Only the second of two days needs the dear palier."""
    run = study(
        blocks="name,hours|cheap,24|dear,24",
        areas__demand_mw="block,A|1,100|2,300",
        areas="name|A",
        paliers="name,area,available_mw|T,A,200|D,A,200",
        palier_fuels="palier,fuel,cost|T,gas,10|D,gas,90",
        sites="name,max_hm3,start_hm3,optimised|L,1,0,false|Low,50,50,false",
        plants="name,area,site,flows_to,pump,capacity_mw,kwh_per_m3|H,A,L,Low,false,100,0.1|P,A,Low,L,true,100,0.125",
    )
    assert hours(run)["generation"].query("plant == 'H'").mw.sum() == approx(100)


def test_an_empty_battery_leaves_the_hours_in_their_order(study, hours):
    tables = {"blocks": "name,hours|high,24|low,24", "areas": "name|A", "areas__demand_mw": "block,A|1,150|2,50"}
    assert hours(study(batteries=BATTERY.format(0, 0), **tables))["prices"].demand_mw.tolist() == [150] * 24 + [50] * 24


def test_hourly_exports_need_their_backing(study, hours):
    """The palier that is pledged has 10 of the 40 MW."""
    run = study(
        blocks="name,hours|all,24",
        paliers="name,area,available_mw|T,A,200|B,A,10",
        palier_fuels="palier,fuel,cost|T,gas,50|B,gas,60",
        exchanges="name,area,export_mw,export_contract_mw,export_contract_price,export_spot_price,needs_backing|X,A,40,40,90,1,true",
        export_backing="palier,exchange,mw|B,X,40",
    )
    assert hours(run)["generation"].query("plant == 'X'").mw.tolist() == approx([-10] * 24)


def test_real_months_start_on_their_first_day(study, hours):
    run = study(
        case={"steps_per_year": 12, "start": [2031, 12], "end": [2032, 2]},
        blocks="name|all",
        blocks__hours="year,step,all|2031,12,744|2032,1,744|2032,2,696",
    )
    time = hours(run, "--weeks=3")["prices"].time
    assert time.tolist() == pd.date_range("2031-12-01", "2032-02-29 23:00", freq="h").tolist()


@pytest.mark.parametrize(
    "fuels", ["name,kind,limited,quota|A,gas,true,800|B,coal,true,600", "name,limited,quota|gas,true,800|B,true,600"]
)
def test_the_factor_on_gas_leaves_other_fuels_alone(study, tmp_path, fuels):
    run = study(fuels=fuels, palier_fuels="palier,fuel,cost|T,B,50")
    half = vmargo.run(f"{run.location}/case", tmp_path / "half", workers=0, set={"factor.gas": 0.5})
    assert half["fuels"].supply.tolist() == [400, 600]


def test_a_plant_that_is_removed_takes_its_diversion_and_rules_along(study, tmp_path):
    run = study(
        sites=f"name,inflow_m3s,diversion_m3s,min_release_m3s|L,{60 * HM3},{20 * HM3},{90 * HM3}",
        plants=f"name,area,site,capacity_mw,kwh_per_m3,diversion_m3s,has_site_rules|"
        f"H,A,L,100,0.1,0,false|N,A,L,9,0.1,{20 * HM3},true",
    )
    gone = vmargo.run(f"{run.location}/case", tmp_path / "gone", workers=0, set={"remove.N": 2030})
    assert gone["hydro"].mw.tolist() == approx([60, 0]) and gone["violations"].empty


def test_a_wind_farms_capacity_acts_or_is_named(study):
    held, idle = (study(renewables=f"name,area,available_mw,capacity_mw|W,A,40,{mw}") for mw in (30, 300))
    assert held["renewables"].mw.tolist() == [30] and "held to its capacity_mw of 30" in told(held)
    assert idle["renewables"].mw.tolist() == [40] and "capacity_mw of W has no effect" in told(idle)


@pytest.mark.parametrize(("demand", "is_told"), [((150, 100, 50), True), ((50, 150, 100), False)])
def test_a_battery_on_blocks_sorted_by_load(study, demand, is_told):
    loads = "block,A|" + "|".join(f"{block},{mw}" for block, mw in enumerate(demand, 1))
    run = study(blocks="name,hours|a,8|b,8|c,8", areas="name|A", areas__demand_mw=loads, batteries=BATTERY.format(9, 9))
    assert ("sorted by load" in told(run)) == is_told


def test_another_method_sets_the_first_ones_keys_aside(study, tmp_path, caplog):
    study(
        steps=2, oscar={"method": "sddp", "paths": 2}, sites="name,max_hm3,start_hm3|L,50,50", plants=PLANT.format(100)
    )
    run = vmargo.run(tmp_path / "case0" / "study.yaml", tmp_path / "tables", workers=0, set={"oscar.method": "tables"})
    assert run.info["policy"]["method"] == "tables" and "paths" in caplog.text
    with pytest.raises(vmargo.InputError, match="paths acts only with"):
        vmargo.run(tmp_path / "case0" / "study.yaml", tmp_path / "x", set={"oscar.method": "tables", "oscar.paths": 3})


def test_regret_leaves_out_the_penalty_on_flow(study):
    run = study(
        oscar={"foresight": True},
        areas="name,demand_mw|A,0|B,100",
        lines="name,start,end,forward_mw,backward_mw,flow_penalty|AB,A,B,500,500,3",
    )
    assert run.info["policy"]["regret"] == approx(0, abs=1e-3)


def test_frames_with_numbers_for_names_or_objects_for_numbers(study, tmp_path):
    case = vmargo.open_case(study(steps=2).location + "/case")
    case["areas"] = pd.DataFrame({"price_cap": pd.array([1.125], dtype=object)}, index=[7])
    case["areas.demand_mw"] = pd.DataFrame({7: [100.0, 100.0]}).assign(step=[1, 2])
    case["paliers"]["area"] = 7
    case["palier_fuels.cost"] = pd.DataFrame({"T": [10.0, 20.0]}, index=[1, 2])
    case["palier_fuels"] = case["palier_fuels"].drop(columns="cost")
    assert case.check().empty
    assert vmargo.run(case, tmp_path / "numbers", workers=0)["weeks"].cost.tolist() == approx([100_000, 200_000])


def test_an_area_called_name_is_saved(study, tmp_path):
    case = vmargo.open_case(study().location + "/case")
    case["areas"] = pd.DataFrame(index=["name", "A"])
    case.save(tmp_path / "saved")
    assert vmargo.open_case(tmp_path / "saved")["areas"].index.tolist() == ["name", "A"]
