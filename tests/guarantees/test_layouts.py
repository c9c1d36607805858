"""Files as Chile's companies and its Coordinador write them."""

import shutil

import pandas as pd
import pytest
from pytest import approx

from tests.support import cli

FIRST = "01-10-2021 0:00", "01-10-2021 1:00"
WEEKEND = pd.date_range("2021-09-10", periods=72, freq="h")


def lines(header, pattern, times=FIRST):
    return "\n".join([header, *(pattern.format(time) for time in times)])


def market(times=FIRST, made="10,5", price="50,5", taken="20,5"):
    """By default the company is 10 MWh short in each hour, at 50.5."""
    return {
        "plants": "plant;bus;company\nG1;B1;Ñuble",
        "prices": lines("hydrology;time;bus;price", f"H20;{{}};B1;{price}", times),
        "generation": lines("hydrology;time;plant;mwh", f"H20;{{}};G1;{made}", times),
        "withdrawals": lines("time;company;bus;mwh", f"{{}};Ñuble;B1;{taken}", times),
    }


@pytest.fixture
def owed(tmp_path, capsys):
    """Each company's guarantee, or None if the files are refused. Its `told` has the messages."""

    def run(tables, *options):
        (folder := tmp_path / "in").mkdir(exist_ok=True)
        for name, text in tables.items():
            if text:
                (folder / (name if "." in name else f"{name}.csv")).write_text(text, encoding="utf-8")
        status = cli("guarantees", folder, "--out", tmp_path / "out", *options)
        run.told = capsys.readouterr().err
        shutil.rmtree(folder)
        assert status in (0, 2)
        if not status:
            run.months = pd.read_csv(tmp_path / "out/monthly_balances.csv").month.tolist()
            return pd.read_csv(tmp_path / "out/guarantees.csv").set_index("company").guarantee.to_dict()

    return run


def from_reference(header, rows, **more):
    return market(made=0, price=50) | {"withdrawals": "", "reference_withdrawals": "\n".join([header, *rows]), **more}


def test_the_rows_of_two_customers_add_up(owed):
    rows = [f"{time};Ñuble;B1;{name};{mwh}" for time in WEEKEND for name, mwh in (("C1", 20), ("C2", 30))]
    assert owed(from_reference("time;company;bus;customer;mwh", rows)) == {"Ñuble": 5000}
    direct = [f"{time};Ñuble;B1;{name};{mwh}" for time in FIRST for name, mwh in (("C1", 20), ("C2", 30))]
    assert owed(market(made=0, price=50) | {"withdrawals": "\n".join(["time;company;bus;cliente;mwh", *direct])}) == {
        "Ñuble": 5000
    }


def test_quarter_hours_add_up_and_none_may_be_missing(owed):
    rows = [f"{time};Ñuble;B1;5" for time in pd.date_range(WEEKEND[0], periods=4 * 72, freq="15min")]
    assert owed(from_reference("time;company;bus;mwh", rows)) == {"Ñuble": 2000}
    assert owed(from_reference("time;company;bus;mwh", rows[:-1])) is None and "lacks some of its 4" in owed.told
    quarters = pd.date_range("2021-10-01", periods=8, freq="15min")
    direct = lines("time;company;bus;Medida [kWh]", "{};Ñuble;B1;5000", quarters)
    assert owed(market(made=0, price=50) | {"withdrawals": direct}) == {"Ñuble": 2000}
    assert owed(market() | {"withdrawals": direct.rpartition("\n")[0]}) is None and "2021-10-01 01:45" in owed.told


def test_a_point_among_decimal_commas_marks_thousands(owed):
    assert owed(market(taken="1.250")) == {"Ñuble": approx(125_189.5)}


def test_a_forecast_is_of_the_whole_month(owed):
    """14,880 MWh in October's 744 hours are 20 an hour."""
    rows = [f"{time};Ñuble;B1;libre;7" for time in WEEKEND]
    forecast = "month;type;mwh\n2021-10;libre;14880"
    assert owed(from_reference("time;company;bus;type;mwh", rows, demand_forecast=forecast)) == {"Ñuble": approx(2000)}


@pytest.mark.parametrize(("kind", "debtor"), [("Regulados", "B"), ("R", "B"), ("No regulado", "A")])
def test_a_transfer_moves_regulated_customers_or_says_that_it_does_not(owed, kind, debtor):
    withdrawals = lines("time;company;bus;type;mwh", f"{{}};A;B1;{kind};20")
    assert owed(market(made=0, price=50) | {"withdrawals": withdrawals, "transfers": "from;to\nA;B"})[debtor] == 2000
    assert ("transfers.csv:2: warning: moves nothing" in owed.told) == (debtor == "A")


def test_spanish_names_of_files_and_columns(owed):
    tables = {
        "Centrales": "Central;Barra;Empresa\nG1;B1;Ñuble",
        "Generación.tsv": lines("Hidrología\tFecha\tHora\tG1", "H20\t01/10/2021\t{}\t10,5", (1, 2)),
        "CMg": lines("Hidrología;Fecha;Barra;CMg [USD/MWh]", "H20;{};B1;50,5"),
        "retiros": lines("Fecha;Hora;Empresa;Barra;Energía", "2021-10-01;{};Ñuble;B1;20,5", ("00:00", "01:00")),
    }
    assert owed(tables) == {"Ñuble": 1010} and "warning" not in owed.told


def test_a_date_with_an_hour_column(owed):
    prices = lines("hydrology;time;hour;bus;price", "H20;01-10-2021;{};B1;50,5", (1, 2))
    assert owed(market() | {"prices": prices}) == {"Ñuble": 1010}
    assert owed(market() | {"prices": prices.replace(";2;", ";25;")}) is None and "prices.csv:3" in owed.told


@pytest.mark.parametrize("others", [("23:00", "24:00"), ("22:00", "23:00")])
def test_24_00_ends_its_own_day(owed, others):
    prices = market(["31-10-2021 23:00", "31-10-2021 24:00"])["prices"]
    assert owed(market([f"31-10-2021 {hour}" for hour in others]) | {"prices": prices}) == {"Ñuble": 1010}
    assert owed.months == ["2021-10"]


@pytest.mark.parametrize("options", [(), ("--time-zone", "America/Santiago")])
def test_local_time_across_both_changes_of_clocks(owed, options):
    april = ["03-04-2021 22:00", "03-04-2021 23:00", "03-04-2021 23:00", "04-04-2021 00:00"]
    assert owed(market(april), *options) == {"Ñuble": 2020} and ("--time-zone" in owed.told) == (not options)
    assert owed(market(["04-09-2021 23:00", "05-09-2021 01:00"]), *options) == {"Ñuble": 1010}


def test_the_two_passes_of_a_repeated_hour_keep_their_own_values(owed):
    tables = market(["2021-10-31 02:00"] * 2, made=0) | {
        "prices": "time,B1\n2021-10-31T00:00Z,10\n2021-10-31T01:00Z,100",
        "withdrawals": "time,company,bus,mwh\n2021-10-31 02:00,Ñuble,B1,1\n2021-10-31 02:00,Ñuble,B1,3",
    }
    assert owed(tables, "--time-zone=Europe/Madrid") == {"Ñuble": 310}
    assert owed(tables, "--time-zone=Madrid") is None and "Europe/Madrid" in owed.told


@pytest.mark.parametrize("hours", [range(1, 24), range(2, 25), range(1, 25)])
def test_a_short_day_has_23_hours_however_they_are_numbered(owed, hours):
    prices = lines("fecha;hora;barra;cmg", "2021-09-05;{};B1;50,5", hours)
    times = [f"2021-09-05 {hour}:00" for hour in range(1, 24)]
    assert owed(market(times) | {"prices": prices}, "--time-zone=America/Santiago") == {"Ñuble": 23 * 505}
    assert ("left out" in owed.told) == (len(hours) == 24)


def test_the_coordinadors_file_as_published(owed, reference_data):
    """One MW all year costs the sum of the prices. The filler in September is a zero."""
    file = reference_data / "chile/marginal_cost_valdivia.tsv"
    hours = pd.date_range("2023-01-01", periods=8760, freq="h", tz="America/Santiago").tz_localize(None)
    tables = {
        file.name: file.read_text(),
        "plants": "plant;bus;company\nG1;BA S/E VALDIVIA 220KV BP1;Ñuble",
        "generation": lines("hydrology;time;G1", "dry;{};1", hours),
        "withdrawals": lines("time;company;bus;mwh", "{};Ñuble;BA01T0002SE038T0002;2", hours),
    }
    assert owed(tables) == {"Ñuble": approx(pd.read_csv(file, sep="\t", decimal=",").costo_en_dolares.sum())}
    assert len(owed.months) == 12


def test_hydrologies_are_never_added_up(owed):
    def twice(header, pattern):
        return "\n".join(
            [header, *(pattern.format(name, time, mwh) for name, mwh in (("wet", 30), ("dry", 10)) for time in FIRST)]
        )

    tables = market(price=50, taken=20) | {
        "prices": lines("time;B1", "{};50"),
        "generation": twice("hydrology;time;plant;mwh", "{};{};G1;{}"),
    }
    assert owed(tables) == {"Ñuble": 1000}
    by_hydrology = twice("hydrology;time;company;bus;mwh", "{};{};Ñuble;B1;{}").replace(";30", ";50")
    assert owed(tables | {"withdrawals": by_hydrology}) == {"Ñuble": 2000}
    assert owed(tables | {"generation": twice("serie;time;plant;mwh", "{};{};G1;{}")}) is None
    assert owed(tables | {"withdrawals": twice("id;time;company;bus;mwh", "{};{};Ñuble;B1;{}")}) is None


def test_a_reference_series_is_one_however_it_is_spelt(owed):
    rows = [
        f"{time};{name};B1;{kind};20"
        for name, kind, days in (("Ñuble", "R", 0), ("ÑUBLE", "Regulado", 7))
        for time in WEEKEND + pd.Timedelta(days=days)
    ]
    assert owed(from_reference("time;company;bus;type;mwh", rows)) == {"Ñuble": 2000}


def test_units_in_headings_act(owed):
    quarters = lines(
        "time;company;bus;Retiro (MW)", "{};Ñuble;B1;20", pd.date_range("2021-10-01", periods=8, freq="15min")
    )
    prices = lines("time;barra;CMg [$/kWh]", "{};B1;0,05")
    assert owed(market(made=0) | {"withdrawals": quarters, "prices": prices}) == {"Ñuble": approx(2000)}


def test_prices_may_cover_more_than_the_study(owed):
    prices = "time;hour;B1\n" + "\n".join(
        f"{time};{100 + time.hour};{time.hour + 1}" for time in pd.date_range("2021-09-30", periods=72, freq="h")
    )
    assert owed(market() | {"prices": prices}) == {"Ñuble": 10 * (1 + 2)} and "only its hours from" in owed.told
