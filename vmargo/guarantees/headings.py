"""The names of the tables and of their columns, in English and as Chile's Coordinador writes them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence

TABLES = {
    "plants": ("centrales",),
    "generation": ("generacion",),
    "prices": ("precios", "cmg", "costos_marginales", "costo_marginal"),
    "withdrawals": ("retiros",),
    "contracts": ("contratos", "compraventas"),
    "buses": ("barras",),
    "transfers": ("traspasos",),
    "reference_withdrawals": ("retiros_referencia",),
    "reference_contracts": ("contratos_referencia",),
    "demand_forecast": ("prevision_demanda",),
}
_LABELS = {
    "hydrology": ("hidrología", "hidro", "escenario"),
    "time": ("date", "fecha", "fecha_hora", "fecha y hora"),
    "hour": ("hora",),
    "month": ("mes",),
    "type": ("tipo", "tipo_cliente", "tipo de cliente"),
    "plant": ("central", "nombre_central", "planta"),
    "bus": ("barra", "barra_mnemotécnico", "barra_plexos", "nombre_barra"),
    "bus_name": ("nombre", "nombre_barra"),
    "metering_bus": ("barra_ivt", "barra_medida"),
    "company": ("empresa", "propietario", "suministrador"),
    "seller": ("vendedor", "vendedora"),
    "buyer": ("comprador", "compradora"),
    "from": ("de", "desde", "cedente"),
    "to": ("a", "hacia", "cesionario"),
}
_AMOUNTS = {
    "price": ("precio", "cmg", "costo_marginal", "costo_en_dólares", "cmg_usd_mwh"),
    "mwh": (
        "kwh",
        "energía",
        "energía_mwh",
        "energía_kwh",
        "generación",
        "generación_mwh",
        "retiro",
        "retiro_mwh",
        "medida",
    ),
    "share": ("participación",),
}


def plain(text: str) -> str:
    """In lower case, without accents or a unit in brackets, and with _ between words."""
    bare = unicodedata.normalize("NFKD", re.sub(r"[\[(].*[\])]", "", text)).encode("ascii", "ignore").decode()
    return "_".join(re.findall(r"[a-z0-9]+", bare.lower()))


LABEL_HEADERS = frozenset(
    spelling
    for key, others in _LABELS.items()
    for name in (key, *others)
    for spelling in (name, name.replace("_", " "), plain(name), plain(name).replace("_", " "))
    if len(spelling) > 2 or spelling == key
)
"""In lower case, the headers of the columns that hold names. All others hold numbers."""


def meanings(headers: Sequence[str], wanted: Collection[str]) -> dict[str, str]:
    """The key among those `wanted` for each header that has one. The English name comes before any other."""
    found = {header: header.lower() for header in headers if header.lower() in wanted}
    for key in (key for key in wanted if key not in found.values()):
        for name in map(plain, (key, *(_LABELS | _AMOUNTS).get(key, ()))):
            if header := next((each for each in headers if each not in found and plain(each) == name), None):
                found[header] = key
                break
    return found


def mwh_in_one(header: str) -> float:
    """Of the unit of energy that a header states; or of power, for an hour."""
    return {"k": 1e-3, "g": 1e3}.get(
        unit[1] if (unit := re.search(r"(?<![a-z])([kmg])wh?\b", header.lower())) else "", 1.0
    )


def states_power(header: str) -> bool:
    return bool(re.search(r"(?<![a-z])[kmg]w\b", header.lower()))


def tells_parts_apart(header: str) -> bool:
    """Whether a column names customers, meters or contracts, whose rows add up."""
    return bool(re.search("custom|client|meter|medidor|clave|(^|_)rut($|_)|punto|contrat|contract", plain(header)))


def customer_type(text: str) -> str:
    """One spelling for each kind of customer. R and L are the Coordinador's codes."""
    name = re.sub(r"^clientes?_", "", plain(text))
    if name in ("r", "regulated", "regulado", "regulados", "regulada", "reguladas"):
        return "regulated"
    return "free" if name in ("l", "libre", "libres") else name or text.lower()
