import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import cli
from vmargo import InputError
from vmargo.formats.files import Folder
from vmargo.guarantees.balances import guarantees, monthly_balances
from vmargo.problems import Problems

A, B = "31/10/2021 23:00", "01/11/2021 00:00"
CASE = {
    "plants": "plant,bus,company\ndam,N,Hydro\nsteam,N,Thermal",
    "prices": f"hydrology,time,N\nwet,{A},10\nwet,{B},20\ndry,{A},100\ndry,{B},200",
    "generation": f"hydrology,time,dam,steam\nwet,{A},10,0\nwet,{B},10,0\ndry,{A},2,8\ndry,{B},2,8",
    "withdrawals": f"time,company,bus,type,mwh\n{A},Hydro,N,free,6\n{B},Hydro,N,free,6\n"
    f"{A},Thermal,N,regulated,4\n{B},Thermal,N,regulated,4",
    "contracts": f"time,seller,buyer,bus,mwh\n{A},Thermal,Hydro,N,1\n{B},Thermal,Hydro,N,1",
}


def balances(**changes):
    return monthly_balances(Folder.of_texts("case", CASE | changes), Problems())


def test_two_companies_with_different_worst_hydrologies(tmp_path):
    for name, text in CASE.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert cli("guarantees", tmp_path, "--out", tmp_path / "out", "--exchange-rate", 800) == 0
    # Dry, Hydro is 2 - 6 + 1 short at 100 and 200. Wet, Thermal is 4 + 1 short at 10 and 20.
    rows = pd.read_csv(tmp_path / "out/guarantees.csv").values.tolist()
    assert rows == [["Hydro", "dry", -900, 720_000], ["Thermal", "wet", -150, 120_000]]
    november = pd.read_csv(tmp_path / "out/monthly_balances.csv").query("month == '2021-11' and hydrology == 'dry'")
    assert november.iloc[0, 3:].tolist() == [400, -1200, 200, -600]


def test_metering_buses_and_a_transfer_of_regulated_consumption():
    metered = CASE["withdrawals"].replace(",N,", ",N-13kV,")
    moved = balances(withdrawals=metered, buses="metering_bus,bus\nN-13kV,N", transfers="from,to\nThermal,Hydro")
    assert guarantees(moved).guarantee.tolist() == [2100, 30]


@pytest.mark.parametrize(
    "hours",
    [("2021-04-03T23:00-03:00", "2021-04-03T23:00-04:00"), ("2021-09-04T23:00-04:00", "2021-09-05T01:00-03:00")],
)
def test_days_of_25_and_23_hours(hours):
    case = {name: text.replace(A, hours[0]).replace(B, hours[1]) for name, text in CASE.items()}
    assert guarantees(balances(**case)).guarantee.tolist() == [900, 150]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("plants", "\nsteam,N,Thermal", "", "plant steam has no owner"),
        ("plants", "steam,N", "steam,S", "plants:3: bus S has no price"),
        ("generation", f"\ndry,{B},2,8", "", "lacks the hour 2021-11-01 00:00:00 of dam in hydrology dry"),
        ("contracts", B, A, "contracts:3: repeats the hour"),
    ],
)
def test_nothing_becomes_a_silent_zero(name, old, new, message):
    with pytest.raises(InputError, match=message):
        balances(**{name: CASE[name].replace(old, new)})


@settings(max_examples=20)
@given(st.integers(0, 2**32 - 1))
def test_contracts_cancel_and_balances_sum_to_minus_the_rent(seed):
    random, times = np.random.default_rng(seed), [A, B]
    price, made, taken, sold = random.integers(0, 99, (4, 2, 3))

    def rows(header, line, values):
        return "\n".join(
            [header, *(line.format(t=times[t], b=b, c=(b + 1) % 3, v=v) for (t, b), v in np.ndenumerate(values))]
        )

    table = balances(
        plants="plant,bus,company\np0,b0,c0\np1,b1,c0\np2,b2,c1",
        prices=rows("hydrology,time,bus,price", "h,{t},b{b},{v}", price),
        generation=rows("hydrology,time,plant,mwh", "h,{t},p{b},{v}", made),
        withdrawals=rows("time,company,bus,mwh", "{t},c{c},b{b},{v}", taken),
        contracts=rows("time,seller,buyer,bus,mwh", "{t},c{b},c{c},b{b},{v}", sold),
    )
    assert table.contracts.sum() == 0 and table.balance.sum() == -(price * (taken - made)).sum()


def test_a_reference_month_is_projected_by_profile_and_customer_type():
    """31 October 2021 is a Sunday and 1 November a Monday. A reference day has 1,200 MWh, which the forecast
    doubles in October and triples in November.
    """
    september = pd.date_range("2021-09-01", periods=720, freq="h")
    taken = [
        f"{t},{name},N,free,{share * (1 + t.hour)}" for t in september for name, share in (("Hydro", 3), ("Thermal", 1))
    ]
    case = {name: CASE[name] for name in ("plants", "prices", "generation")} | {
        "reference_withdrawals": "\n".join(["time,company,bus,type,mwh", *taken]),
        "reference_contracts": "\n".join(
            [
                "time,seller,buyer,bus,mwh",
                *(f"{t},Thermal,Hydro,N,{2 if t.day_name() == 'Sunday' else 5}" for t in september),
            ]
        ),
        "demand_forecast": "month,type,mwh\n2021-10,free,74400\n2021-11,Libres,36000\n11/2021,free,72000",
    }
    hydro = monthly_balances(Folder.of_texts("case", case), Problems()).query(
        "company == 'Hydro' and hydrology == 'wet'"
    )
    assert hydro.withdrawals.tolist() == pytest.approx([-2 * 72 * 10, -3 * 3 * 20]) and hydro.contracts.tolist() == [
        2 * 10,
        5 * 20,
    ]
