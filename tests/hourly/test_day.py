"""Days from files. Unless a test says otherwise, 1,000 MW of hydro are offered at 100."""

import json

import pandas as pd
import pytest
from pytest import approx

from tests.support import cli


def hourly(name, kind, *values):
    return ",".join(map(str, [name, kind, *(value for value in values for _ in range(24 // len(values)))]))


HYDRO = ["HYDRO,P,100", hourly("HYDRO1", "D", 1000)]
THERMAL = [*HYDRO, "T,P,50", hourly("T", "D", 100)]


class Day:
    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys

    def _run(self, command, offers, declarations, *options):
        (self.folder / "offers.txt").write_text("\n".join(offers))
        if declarations:
            (self.folder / "d.yaml").write_text(declarations)
            options += ("--declarations", self.folder / "d.yaml")
        status = cli("hourly", command, self.folder / "offers.txt", *options)
        self.printed, self.told = self._capsys.readouterr()
        return status

    def cost(self, offers, demand, declarations="", *options):
        """`demand` is MW by area, or that of the only one, or a file. None if the day is refused."""
        if not hasattr(demand, "name"):
            loads = demand if isinstance(demand, dict) else {"SIN": demand}
            pd.DataFrame({"hour": range(1, 25)} | loads).to_csv(demand := self.folder / "demand.csv", index=False)
        if status := self._run(
            "day", offers, declarations, "--demand", demand, "--gap=0", "--out", self.folder / "out", *options
        ):
            assert status == 2
            return None
        return json.loads((self.folder / "out/hourly.json").read_text())["cost"]

    def breaches(self, offers, declarations="", **schedule):
        rows = [(name, hour, mw) for name, mws in schedule.items() for hour, mw in enumerate(mws, 1)]
        pd.DataFrame(rows, columns=["name", "hour", "mw"]).to_csv(self.folder / "schedule.csv", index=False)
        status = self._run("check", offers, declarations, "--schedule", self.folder / "schedule.csv")
        assert status == bool(self.printed)
        return self.printed.splitlines()

    def __getitem__(self, table):
        return pd.read_parquet(self.folder / f"out/{table}.parquet")

    def mw(self, name):
        return self["generation"].query("name == @name").mw.tolist()

    def prices(self):
        return set(self["prices"].price)


@pytest.fixture
def day(tmp_path, capsys):
    return Day(tmp_path, capsys)


def declared(setup, rest=""):
    return f"units: {{T: {{configurations: [{setup}], {rest}}}}}"


def test_the_units_of_a_combined_cycle_take_its_price(day):
    offers = [
        *HYDRO,
        "NORTECC,P,400",
        *(hourly(name, "D", 100) for name in ("NORTE1", "NORTE2", "CHEAP1")),
        "CHEAP,P,50",
    ]
    assert day.cost(offers, 250) == approx(480_000) and day.prices() == {100}
    assert set(day["generation"].query("plant == 'NORTECC'").name) == {"NORTE1", "NORTE2"}


def test_a_minor_plant_does_not_take_the_price_of_its_namesake(day):
    offers = [*HYDRO, "RIO,P,500", hourly("RIO1", "D", 100), hourly("RIOMENOR", "D", 20)]
    assert day.cost(offers, 1010) == approx(24 * 990 * 100) and day.prices() == {100}


def test_both_units_of_the_agreements_own_example_take_their_plants_price(day):
    offers = [*HYDRO, "GUAJIR1,P,30", *(hourly(name, "D", 50) for name in ("GUAJIR11", "GUAJIR21"))]
    assert day.cost(offers, 100) == approx(24 * 100 * 30)


def test_the_shipped_map_and_two_ways_to_override_it(day):
    offers = [
        *HYDRO,
        "PAGUA,P,30",
        "OTHER,P,60",
        hourly("OTHER1", "D", 0),
        *(hourly(n, "D", 50) for n in ("PARAISO1", "LAGUACA1")),
    ]
    assert day.cost(offers, 100) == approx(24 * 100 * 30)
    assert day.cost(offers, 100, "plants: {OTHER: [LAGUACA1]}") == approx(24 * 50 * (30 + 60))
    (day.folder / "map.csv").write_text("plant,units\nOTHER,PARA*\n,LAGUACA1")
    assert day.cost(offers, 100, "", "--plants", day.folder / "map.csv") == approx(24 * 50 * 60)
    assert day.cost(offers, 100, "\nplants: {OTHER: [LAGUACA9]}") is None
    assert "d.yaml:2: error: LAGUACA9 is not a unit of the offer file. Did you mean LAGUACA1?" in day.told


def test_the_first_warnings_are_of_a_price_without_a_unit_and_a_large_unit_without_a_price(day):
    day.cost([*HYDRO, "HYDRO,ODD,1", hourly("HYDRO", "MO", 5), "CHAIN,P,70", hourly("UPPER1", "D", 300)], 500)
    first, second = day.told.splitlines()[:2]
    assert first.startswith("offers.txt:5: warning: CHAIN has a price but no unit") and "UPPER1 (300 MW)" in second


@pytest.mark.parametrize("name", ["", "NORTE1", "NORTECC"])
def test_a_start_price_acts_with_a_declaration_of_the_unit_or_of_the_plant_or_none(day, name):
    """Running saves 10 x 100 x 24 = 24,000."""
    rules = name and f"units: {{{name}: {{configurations: [{{minimum_mw: 50}}]}}}}"
    offers = [*HYDRO, "NORTECC,P,90", "NORTECC,PAP1,1000000", "NORTECC,PAP2,20000", hourly("NORTE1", "D", 100)]
    assert day.cost([*offers, "NORTECC,CONF,1"], 100, rules) == approx(240_000)
    assert day.cost([*offers, "NORTECC,CONF,2"], 100, rules) == approx(216_000 + 20_000)


def test_a_plant_pays_one_start_for_all_its_units_and_another_after_an_outage(day):
    offers = [*HYDRO, "T,P,50", "T,PAP1,700", hourly("T1", "D", 60, 0, 60), hourly("T2", "D", 40, 0, 40)]
    assert day.cost(offers, 100) == approx(16 * 5000 + 8 * 10_000 + 2 * 700)
    rules = "units: {T1: {configurations: [{minimum_mw: 50}]}}"
    assert day.cost(offers, 100, rules) == approx(16 * 5000 + 8 * 10_000 + 2 * 700)


def test_model_2_binds_a_start_and_a_stop(day):
    ramp = "[{low: 0, high: 100, change: 10}]"
    rules = declared(f"{{minimum_mw: 10, up: {ramp}, down: {ramp}}}")
    assert day.cost(THERMAL, [300] * 12 + [0] * 12, rules) == approx(339_000)
    assert day.mw("T")[:13] == approx([10, 20, 30, 40, 50, 60, 60, 50, 40, 30, 20, 10, 0])
    assert day.breaches(THERMAL, rules, T=[100] * 12 + [0] * 12) == ["T, hour 1: ramp up", "T, hour 13: ramp down"]


def test_a_start_without_blocks_for_its_warmth_stops_at_the_minimum(day):
    setup = (
        "{minimum_mw: 50, start_blocks: {cold: [10, 15, 10, 15], hot: [50]}, up: [{low: 50, high: 280, change: 40}]}"
    )
    offers, rules = (
        [*THERMAL[:3], hourly("T", "D", 280)],
        declared(setup, "warm_after_h: 8, cold_after_h: 48, last_state_h: 20"),
    )
    day.cost(offers, 300, rules)
    assert day.mw("T")[:3] == approx([50, 90, 130]) and "no start_blocks for a warm start" in day.told
    assert day.breaches(offers, rules, T=[280] * 24) == ["T, hour 1: ramp up"]


@pytest.mark.parametrize("choice", [["T,CONF,2", "T,C,ACPM"], ["T,CONF,2"], ["T,C,acpm"]])
def test_the_offered_configuration_or_fuel_sets_the_minimum(day, choice):
    rules = declared("{name: '1', fuel: GAS, minimum_mw: 30}, {name: '2', fuel: ACPM, minimum_mw: 60}")
    offers = [*THERMAL, "T,PAP1,10", "T,PAP2,20", *choice]
    assert day.cost(offers, 40, rules) == approx(96_000)
    assert day.cost(offers, 60, rules) == approx(72_020)


def test_each_hours_availability_picks_the_configuration(day):
    setups = "{available_mw: [140, 280], minimum_mw: 120}, {available_mw: [1, 139], minimum_mw: 40}"
    assert day.cost([*THERMAL[:3], hourly("T", "D", 280, 96)], 300, declared(setups, "last_mw: 280")) == approx(494_400)


def test_an_availability_outside_every_range_is_warned_of(day):
    assert day.cost(THERMAL, 300, declared("{available_mw: [140, 280], minimum_mw: 50}")) == approx(720_000)
    assert "d.yaml:1: warning: no configuration of T holds its availability of 100 MW" in day.told


@pytest.mark.parametrize(
    ("rules", "rule"),
    [
        (declared("{minimum_mw: 50}", "last_mw: 80, last_state_h: 2, min_up_h: 6"), "minimum up time"),
        (declared("{minimum_mw: 50, stop_blocks: [30, 20]}", "last_mw: 80"), "stop blocks"),
    ],
)
def test_an_outage_is_a_named_violation(day, rules, rule):
    assert day.cost([*THERMAL[:3], hourly("T", "D", 0)], 100, rules) == approx(240_000)
    assert day["violations"].iloc[:, :3].values.tolist() == [[rule, "T", 1]] and f"{rule}, by T" in day.told


def test_output_that_no_demand_takes_is_a_named_surplus(day):
    assert day.cost(THERMAL, 20, declared("{minimum_mw: 50}", "last_mw: 80, last_state_h: 4, min_up_h: 6")) == approx(
        2 * 50 * 50 + 22 * 20 * 100
    )
    assert day["violations"].values.tolist() == [["surplus", "SIN", hour, approx(30), "MW"] for hour in (1, 2)]
    assert day["prices"].price.tolist() == [0, 0] + [100] * 22


@pytest.mark.parametrize("kind", ["A", "AGCP"])
def test_a_plants_offer_of_agc_acts(day, kind):
    offers = [
        "HYDRO,P,100",
        hourly("HYDRO1", "D", 100),
        hourly("HYDRO", kind, 50),
        "DEAR,P,300",
        hourly("DEAR1", "D", 100),
    ]
    assert day.cost(offers, 90, "agc_mw: 20") == approx(264_000) and day.prices() == {300}


def test_a_plants_offer_of_agc_caps_those_of_its_units(day):
    day.cost([*HYDRO, hourly("HYDRO1", "AGCU", 50), hourly("HYDRO", "AGCP", 15)], 90, "agc_mw: 20")
    assert set(day["reserve"].missed_mw) == {5} and set(day["violations"].rule) == {"AGC reserve"}


def test_an_interval_ends_where_the_next_begins(day):
    up = "[{low: 40, high: 60, change: 30}, {low: 61, high: 100, change: 5}]"
    rules = declared(f"{{minimum_mw: 40, up: {up}}}", "last_mw: 61")
    day.cost(THERMAL, 300, rules)
    assert day.mw("T")[:2] == approx([60, 90])
    assert day.breaches(THERMAL, rules, T=[91] * 24) == ["T, hour 1: ramp up"]
    assert day.breaches(THERMAL, rules, T=[66] * 24) == []


@pytest.mark.parametrize("ends", [["AB"], ["AB", "AB"], ["AB", "BC", "CA"]])
def test_no_line_or_ring_burns_a_minimum(day, ends):
    lines = ", ".join(f"L{n}: {{start: {a}, end: {b}, mw: 1000, loss: 0.05}}" for n, (a, b) in enumerate(ends))
    day.cost(THERMAL[2:], {"A": 10, "B": 10, "C": 0}, declared("{minimum_mw: 60}") + f"\nlines: {{{lines}}}")
    assert day.mw("T") == [0] * 24 and day["prices"].shed_mw.sum() == approx(480) and not day["lines"].flow_mw.any()


def test_line_flows_are_written(day):
    day.cost(HYDRO, {"A": 10, "B": 45}, "lines: {L: {start: B, end: A, mw: 100, loss: 0.1}}")
    assert day["lines"].iloc[0].tolist() == ["L", 1, approx(-50), approx(5), 100]
    assert sorted(day.prices()) == approx([100, 100 / 0.9])


def test_the_check_covers_units_without_a_declaration(day):
    found = day.breaches(THERMAL, declared("{minimum_mw: 40}"), T=[50] * 24, HYDRO1=[5000] * 24)
    assert found == [f"HYDRO1, hour {hour}: availability" for hour in range(1, 25)]
    assert day.breaches(THERMAL, HYDRO=[1001] + [0] * 23, TT=[0] * 24) == ["HYDRO, hour 1: availability"]
    assert "TT is not in the offer file" in day.told


def test_newer_records_act_and_an_unknown_one_is_a_warning(day):
    cycle = [
        "CC,P1,40",
        "CC,P2,60",
        hourly("CC", "DISCONF1", 100),
        hourly("CC", "DISCONF2", 200),
        "CC,PAPC,1000",
        "CC,ZZ,1,2",
    ]
    assert day.cost([*HYDRO, *cycle], 300) == approx(24 * (200 * 60 + 100 * 100) + 1000)
    assert "offers.txt:8: warning: ZZ is not a known type" in day.told
    assert day.cost([*HYDRO, *cycle, "CC,CONF,1", "CC,PAPF01,3000"], 300) == approx(24 * (100 * 40 + 200 * 100) + 3000)


@pytest.mark.parametrize("label", ["", "MC-SIN,"])
def test_a_weeks_forecast_gives_the_day_of_the_offers(day, label):
    """16 June 2021 was a Wednesday."""
    forecast = day.folder / "pronostico_dem_2021-06-14.txt"
    forecast.write_text("".join(f"{label}{hour},10,20,30.5,40,50,60,70\r\n" for hour in range(1, 25)))
    assert day.cost(["Ofertas Iniciales para: 2021-06-16", *HYDRO], forecast) == approx(24 * 3050)
    assert day.cost(HYDRO, forecast, "", "--date=2021-06-20") == approx(24 * 7000)
    assert day.cost(HYDRO, forecast) is None and "--date" in day.told
    assert (
        day.cost(["Ofertas Iniciales para: 2021-06-21", *HYDRO], forecast) is None and "week of 2021-06-14" in day.told
    )


def test_real_days_come_close_to_the_operators_price(reference_data):
    from colombia import errors_by_day, prices_by_hour

    errors = errors_by_day(prices_by_hour(reference_data / "colombia")).error
    assert len(errors) == 7 and errors.mean() < 0.007 and errors.max() < 0.02


@pytest.mark.parametrize(
    ("up", "last_mw", "demand"),
    [
        ("[{low: 50, high: 200, change: 40, after_reversal: 20}]", 50, 50),
        ("[{low: 50, high: 200, change: 40, after_reversal: 20}]", 90, 90),
        ("[{low: 50, high: 80, change: 40}, {low: 80, high: 200, change: 30}]", 80, 80),
    ],
)
def test_a_unit_that_is_free_to_rise_sets_the_price(day, up, last_mw, demand):
    day.cost(
        THERMAL,
        demand,
        declared(f"{{minimum_mw: 50, up: {up}}}", f"last_mw: {last_mw}, stable_h: 2, stable_after_mw: 5"),
    )
    assert day.prices() == {50}


def test_no_load_is_shed_to_keep_the_reserve_or_to_spare_a_start(day):
    day.cost(["H,P,200", hourly("H", "D", 100), hourly("H", "A", 50)], 100, "{agc_mw: 20, shortage_price: 1000}")
    assert not day["prices"].shed_mw.any() and set(day["reserve"].missed_mw) == {20}
    assert day.cost([*THERMAL, "T,PAP1,500000"], [1050] + [0] * 23) == approx(500_000 + 100 * 50 + 950 * 100)


@pytest.mark.parametrize(
    ("records", "rules", "warned"),
    [
        (["T,CONF,2", "T,PAP1,500000"], "", True),
        (["T,PAP2,5.0D+5"], "", True),
        (["T1,PAP1,500000"], "units: {T1: {configurations: [{minimum_mw: 20}]}}", False),
        (
            ["T,PAP1,500000", hourly("T2", "D", 100)],
            "units: {T1: {configurations: [{minimum_mw: 20, start_price: 5.0e+5}]}}",
            False,
        ),
    ],
)
def test_no_start_price_is_lost(day, records, rules, warned):
    assert day.cost([*HYDRO, "T,P,50", hourly("T1", "D", 100), *records], 100, rules) == approx(240_000)
    assert ("pays the dearest" in day.told) == warned


def test_a_unit_falls_to_zero_at_its_full_rate_and_trips_from_as_low_as_it_can(day):
    rules = declared("{minimum_mw: 30, down: [{low: 0, high: 100, change: 20}]}", "last_mw: 40")
    day.cost([*THERMAL[:3], hourly("T", "D", 100, *[0] * 23)], 300, rules)
    assert day.mw("T")[:2] == approx([20, 0]) and day["violations"].empty
    day.cost([*THERMAL[:3], hourly("T", "D", 100, *[0] * 23)], 300, rules.replace("last_mw: 40", "last_mw: 70"))
    assert day["violations"].values.tolist() == [["ramp down", "T", 2, approx(50), "MW"]]


def test_the_offered_fuel_is_the_days_when_the_configuration_names_none(day):
    rules = declared("{minimum_mw: 50}", "last_fuel: gas, fuel_change_h: 5")
    assert day.cost([*THERMAL, "T,C,GAS"], 100, rules) == approx(120_000)
    assert day.cost([*THERMAL, "T,C,ACPM"], 100, rules) == approx(120_000 + 5 * 5000)


def test_slips_in_the_files_are_named(day):
    day.cost(HYDRO, {"SIN": 10, "Total": 10})
    assert "no plant or line supplies Total" in day.told
    assert day.cost(HYDRO[:1], 10) is None and "has no D record" in day.told
