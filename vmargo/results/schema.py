"""Every result table, declared once for the writer, the expectations and the docs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from vmargo.dispatch.passes.reserves import reserve_labels
from vmargo.system import System
from vmargo.system.columns import names_of

FORMAT_VERSION = 1


@dataclass(frozen=True)
class ResultTable:
    """Every table also has `situation`, `year` and `week`."""

    doc: str
    keys: tuple[str, ...]
    """What tells a week's rows apart, besides `block`."""
    labels: Callable[[System], Sequence[Sequence[str]]]
    """For each key, its value for each asset."""
    values: Mapping[str, str]
    """Each column with its unit and meaning."""
    by_block: bool = False
    sparse: bool = False
    """Whether rows of zero are left out."""
    needs: str = ""
    """The component without which a run does not have this table."""
    details: tuple[str, ...] = ()
    """The columns that a sample works out only for the situations that it keeps."""


def _burners(system: System) -> list[list[str]]:
    burners = system.palier_fuels
    return [names_of(system.paliers.names, burners.palier), names_of(system.fuels.names, burners.fuel)]


TABLES = {
    "weeks": ResultTable(
        "Totals of each week.",
        (),
        lambda system: [],
        {
            "chronicle": "The inflow chronicle in use.",
            "cost": '$: fuel at cost "A" + renewables + imports - exports + shortage + line costs.',
            "discounted_cost": "$: the same, discounted to the first week.",
            "shortage_cost": "$: the part of `cost` that is shortage.",
            "shed_mwh": "MWh not served, voltage reduction included.",
            "second_dispatch": "1 if a flow limit was relaxed and the week dispatched again.",
        },
    ),
    "subsystems": ResultTable(
        "Demand, shortage and prices.",
        ("subsystem",),
        lambda system: [system.areas.names],
        {
            "hours": "h in the block.",
            "demand_mw": "MW.",
            "shed_mw": "MW not served.",
            "voltage_reduction_mw": "MW: the part of `shed_mw` met by reducing voltage.",
            "surplus_mw": "MW that had to be generated and could not be used.",
            "price": "$/MWh: the cost of one more MWh in the final pass.",
            "price_a": "$/MWh: `price`, after the price flags of lines.",
            "price_b": '$/MWh: the same marginal units at costs "B", with the cap and the minimum peak price.',
            "price_g": '$/MWh: the merit order with free gas at costs "G".',
            "price_min_peak": "$/MWh: the minimum peak price (PMINPI); 0 where none applies.",
        },
        by_block=True,
        details=("price_b", "price_g", "price_min_peak"),
    ),
    "thermal": ResultTable(
        "Output of each palier on each fuel.", ("palier", "fuel"), _burners, {"mw": "MW."}, True, True
    ),
    "fuels": ResultTable(
        "Fuel use, in each fuel's own unit.",
        ("fuel",),
        lambda system: [system.fuels.names],
        {
            "energy_mwh": "MWh generated from it.",
            "burnt": "Amount burnt.",
            "supply": "Quota or delivery; empty for an unlimited fuel.",
            "start_stock": "Stock at the start.",
            "end_stock": "Stock at the end. Supply that is neither burnt nor stored is lost.",
            "cost": '$ at cost "A".',
            "recognised_cost": "$ at the cost that each palier's cost index names.",
            "scarcity_value": "$ that one more unit would save.",
        },
    ),
    "reservoirs": ResultTable(
        "Water at every site: start + inflow - turbined - spilled - evaporated = end.",
        ("site",),
        lambda system: [system.sites.names],
        {
            "start_hm3": "hm3.",
            "inflow_hm3": "hm3 that arrive: its own inflow and that from other sites, less diversions and seepage.",
            "natural_inflow_hm3": "hm3: its own incremental inflow.",
            "turbined_hm3": "hm3 through its turbines and pumps.",
            "spilled_hm3": "hm3 through its spillway and channels.",
            "evaporated_hm3": "hm3.",
            "end_hm3": "hm3.",
            "level_m": "m at the end; empty without a level curve.",
            "water_value": "$/hm3: what one more hm3 would save, penalties left out.",
            "water_value_mwh": "$/MWh: the same, over the energy of that water down to the sea.",
        },
    ),
    "hydro": ResultTable(
        "Hydro plants.",
        ("plant",),
        lambda system: [system.plants.names],
        {"mw": "MW at the grid; negative for a pump.", "available_mw": "MW.", "flow_m3s": "m3/s."},
        by_block=True,
    ),
    "small_stations": ResultTable(
        "The stations within fictitious plants.",
        ("station",),
        lambda system: [system.small_stations.names],
        {"share": "Its share of the plant's output.", "mwh": "MWh."},
    ),
    "renewables": ResultTable(
        "Wind, solar and other renewables.",
        ("plant", "kind"),
        lambda system: [system.renewables.names, system.renewables.kind.tolist()],
        {"mw": "MW.", "available_mw": "MW on offer; the rest was curtailed."},
        by_block=True,
    ),
    "batteries": ResultTable(
        "Batteries. Only a case that has some has this table.",
        ("battery",),
        lambda system: [system.batteries.names],
        {"charge_mw": "MW taken.", "discharge_mw": "MW given.", "stored_mwh": "MWh at the end of the block, each day."},
        by_block=True,
        needs="batteries",
    ),
    "seepage": ResultTable(
        "What filters out of each lake. Only a case with seepage curves has this table.",
        ("site",),
        lambda system: [names_of(system.sites.names, system.lakes)],
        {"seeped_hm3": "hm3."},
        needs="seepage_curves",
    ),
    "lines": ResultTable(
        "Flows between subsystems.",
        ("line",),
        lambda system: [system.lines.names],
        {
            "flow_mw": "MW at the sending end, positive from the line's start to its end.",
            "loss_mw": "MW.",
            "forward_limit_mw": "MW.",
            "backward_limit_mw": "MW.",
            "saturated": "1 at a limit.",
        },
        by_block=True,
    ),
    "exchanges": ResultTable(
        "Trade with neighbours.",
        ("exchange",),
        lambda system: [system.exchanges.names],
        {
            "import_mw": "MW, contract and spot.",
            "export_mw": "MW, contract and spot.",
            "import_contract_mw": "MW.",
            "import_spot_mw": "MW.",
            "export_contract_mw": "MW.",
            "export_spot_mw": "MW.",
        },
        by_block=True,
    ),
    "offtakes": ResultTable(
        "Outside demand tied to a generator. That generator's output includes it.",
        ("offtake",),
        lambda system: [system.offtakes.names],
        {"mw": "MW served.", "asked_mw": "MW."},
        by_block=True,
    ),
    "reserves": ResultTable(
        "Thermal reserve: `energy` by fuel class, `peak` by palier type.",
        ("reserve", "reserve_area", "group"),
        lambda system: [[label[key] for label in reserve_labels(system)] for key in range(3)],
        {"mw": "Further mean MW, or further MW in the first block."},
        details=("mw",),
    ),
    "violations": ResultTable(
        "Each use of a penalised slack. `block` is 0 for a rule over the whole week.",
        ("rule", "asset", "unit"),
        lambda system: [],
        {"amount": "How far the rule was missed, in `unit`."},
        by_block=True,
        sparse=True,
    ),
}

USUAL_TABLES = [name for name, spec in TABLES.items() if not spec.needs]


def tables_of(system: System) -> list[str]:
    return [name for name, spec in TABLES.items() if not spec.needs or len(getattr(system, spec.needs))]
