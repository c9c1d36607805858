"""The usual edits that touch several files, each declared once for its form and for both kinds of case."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field

from vmargo.system import System

Name = Annotated[
    str,
    Field(pattern=r"^\w[\w.-]*$", max_length=60, title="Name", description="Letters, digits and _, without blanks."),
]
Power = Annotated[float, Field(gt=0, le=1e6, title="Power, MW", description="Installed power.")]


def _among(component: str, title: str, description: str) -> Any:
    return Field(min_length=1, title=title, description=description, json_schema_extra={"among": component})


class Addition(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)
    TITLE: ClassVar[str]


class NewUnit(Addition):
    """A thermal unit, in a palier of its own, with the fuels and the yearly outages of another."""

    TITLE = "Add a thermal unit"
    name: Name
    like: str = _among("units", "Modelled on", "The unit whose area, fuels, costs and availability it takes.")
    mw: Power
    first_year: int = Field(ge=1, le=9998, title="First year", description="It is in service from the start of this.")
    cost_factor: float = Field(1.0, ge=0, title="Cost factor", description="Multiplies the other unit's costs.")


class NewHydroPlant(Addition):
    """A plant on a river of its own, whose inflows rise and fall with those of another site."""

    TITLE = "Add a hydro plant"
    name: Name
    like: str = _among("plants", "Modelled on", "The plant whose area it shares, and whose site's inflows it follows.")
    mw: Power
    first_year: int = Field(ge=1, le=9998, title="First year", description="It is in service from the start of this.")
    inflow_factor: float = Field(1.0, ge=0, title="Inflow factor", description="Multiplies that site's inflows.")
    kwh_per_m3: float = Field(0.25, gt=0, title="Yield, kWh/m3", description="A head of 100 m gives about 0.25.")
    lake_hm3: float = Field(0.0, ge=0, title="Lake, hm3", description="0 for none. A lake starts half full.")


class NewRenewable(Addition):
    """A wind or solar plant with the area, the weather and the availability of another."""

    TITLE = "Add a renewable plant"
    name: Name
    like: str = _among("renewables", "Modelled on", "The plant that it is a copy of, at another size.")
    mw: Power


class NewSector(Addition):
    """A sector of demand with the region, the shape and the seasons of another."""

    TITLE = "Add a demand sector"
    name: Name
    like: str = _among("sectors", "Modelled on", "The sector that it is a copy of, at another size.")
    factor: float = Field(0.1, gt=0, title="Demand factor", description="Multiplies the other sector's energy.")


class NewYear(Addition):
    """One more year to dispatch and to optimise. Data that is lacking is copied from the year before."""

    TITLE = "Add a year"
    growth: float = Field(
        0.0, gt=-100, title="Growth of demand, %", description="Applies to the demand that is copied."
    )


def candidates(system: System, component: str, in_vmargo_case: bool) -> list[str]:
    """What an addition may be like. Sectors are not in a `System`: see `vmargo_additions.sectors`."""
    if component == "plants":
        plants = system.plants
        return [name for name, odd in zip(plants.names, plants.pump | plants.fictitious, strict=True) if not odd]
    return list(getattr(system, "paliers" if component == "units" and not in_vmargo_case else component).names)
