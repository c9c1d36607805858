"""The keys that a study may set, for a form to offer."""

from __future__ import annotations

from vmargo.deck.deck import is_vmargo_case
from vmargo.deck.keywords import GROUPS, IDENTIFIED_BY
from vmargo.formats.files import Folder
from vmargo.oscar.options import OscarOptions
from vmargo.study.definition.changes import FACTORS
from vmargo.study.definition.spec import SampleOptions
from vmargo.system import System
from vmargo.system.table_reader import CaseSettings

MEANINGS = {
    "demand": "Multiplies all demand.",
    "fuel_prices": "Multiplies the costs of all fuels.",
    "gas": "Multiplies the quotas of gas.",
    "availability": "Multiplies the available thermal power.",
    "inflows": "Multiplies all inflows.",
    "renewables": "Multiplies the output that renewable plants offer.",
    "class": "Multiplies the costs of this class of fuel.",
    "entry": "The year in which it enters service.",
    "remove": "The year from which it is out of service.",
}


def settable_keys(system: System | None, folder: Folder | None) -> dict[str, str]:
    """Each with its meaning. Without a case, those that suit any."""
    keys = {f"factor.{name}": MEANINGS[name] for name in FACTORS}
    if system and folder:
        kinds = sorted(set(system.fuels.kind.tolist()) - {""})
        keys |= {f"factor.fuel_prices.{kind}": MEANINGS["class"] for kind in kinds}
        if is_vmargo_case(folder.files):
            single = (item for groups in GROUPS.values() for item in groups.items() if item[0] not in IDENTIFIED_BY)
            keys |= {f"{name}.{key}": each.effect for name, own in single for key, each in own.items() if each.acts}
        else:
            keys |= {f"case.{key}": spec.description or "" for key, spec in CaseSettings.model_fields.items()}
    keys |= {f"oscar.{key}": spec.description or "" for key, spec in OscarOptions.model_fields.items()}
    keys |= {f"sample.{key}": spec.description or "" for key, spec in SampleOptions.model_fields.items()}
    for part in (system.plants, system.paliers, system.renewables, system.batteries) if system else ():
        keys |= {f"{change}.{name}": MEANINGS[change] for change in ("entry", "remove") for name in part.names}
    return keys
