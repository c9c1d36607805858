"""Dispatches 14 June 2021 from XM's offers and demand forecast, and sets the prices beside XM's published MPO.

python scripts/validation/colombia_day.py DATA_FOLDER
"""

import sys
from pathlib import Path

import pandas as pd

from vmargo.formats.files import Folder
from vmargo.hourly.day import dispatch_day, offered_resources
from vmargo.hourly.declarations import Declarations
from vmargo.hourly.offers import read_offers
from vmargo.problems import Problems

folder, problems = Path(sys.argv[1]), Problems()
offers = read_offers(Folder.open(folder), "oferta_2021-06-14.txt", problems)
units = [offer.name for offer in offers if offer.kind == "D"]
# The chains, whose units are not named after the plant that holds their price.
chains = {"PAGUA": ("PARAISO", "LAGUACA"), "GUATRON": ("GUADALUPE", "TRONERAS"), "ALBAN": ("ALTOANCHI", "BAJOANCHI")}
rules = Declarations(plants={plant: [unit for unit in units if unit.startswith(own)] for plant, own in chains.items()})
resources = offered_resources(offers, rules, problems)
demand = pd.read_csv(folder / "pronostico_dem_2021-06-14.txt", header=None)[2].to_numpy()[:24]
table = dispatch_day(resources, {"SIN": demand}, rules, 0.0)[0]["prices"]
table["MPO"] = pd.read_csv(folder / "MPO_2021-06-14.txt", header=None, index_col=0).loc["MPO"].to_numpy()
print(table[["hour", "demand_mw", "price", "MPO"]].round().to_string(index=False))
print(
    f"mean {table.price.mean():,.0f} against {table.MPO.mean():,.0f}; equal in "
    f"{(table.price.round() == table.MPO).sum()} hours"
)
print(
    f"{sum(unit.available_mw.mean() for unit in resources if not unit.price.any()):,.0f} MW are offered without a price"
)
