"""Guarantees at the size of Chile's market, on random data, against the time that pandas takes to read the input."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from vmargo.formats.files import Folder
from vmargo.guarantees.balances import guarantees, monthly_balances
from vmargo.problems import Problems

random, hours = np.random.default_rng(0), pd.date_range("2021-10-01", periods=2208, freq="h").astype(str)
buses, plants, companies = (
    [f"{kind}{n}" for n in range(count)] for kind, count in (("b", 217), ("p", 1000), ("c", 500))
)


def series(value: str, **keys) -> pd.DataFrame:
    table = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    return table.assign(**{value: random.uniform(0, 100, len(table)).round(2)})


withdrawals = series("mwh", time=hours, company=companies)
tables = {
    "plants": pd.DataFrame(
        {"plant": plants, "bus": random.choice(buses, 1000), "company": random.choice(companies, 1000)}
    ),
    "generation": series("mwh", hydrology=["wet", "mid", "dry"], time=hours, plant=plants),
    "prices": series("price", hydrology=["wet", "mid", "dry"], time=hours, bus=buses),
    "withdrawals": withdrawals.assign(bus=np.tile(random.choice(buses, 500), len(hours))),
}
with tempfile.TemporaryDirectory() as folder:
    for name, table in tables.items():
        table.to_csv(Path(folder, f"{name}.csv"), index=False)
    began = time.process_time()
    for path in Path(folder).iterdir():
        pd.read_csv(path)
    read = time.process_time()
    guarantees(monthly_balances(Folder.open(folder), Problems()))
    print(f"pandas reads it in {read - began:.1f} s; the whole computation takes {time.process_time() - read:.1f} s")
