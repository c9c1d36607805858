"""The `oscar:` section of a study."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Slices = list[tuple[Annotated[float, Field(gt=0)], float]]
EnergySlices = list[tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(ge=0)]]]

ONLY_FOR = {
    "tables": ("chained", "steady_state"),
    "sddp": ("iterations", "paths", "outcomes", "tolerance", "risk_weight", "risk_tail", "inflows"),
}


class OscarOptions(BaseModel):
    """How water is valued."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    method: Literal["tables", "sddp"] = Field("tables", description="A table for each lake, or cuts on all together.")
    markov: bool = Field(True, description="Let values depend on the hydraulicity class of the step's inflow.")
    chronicles: list[Annotated[int, Field(ge=1)]] = Field(
        [], description="Inflow chronicles to fit on; by default all."
    )
    foresight: bool = Field(False, description="Also solve each situation with its inflows known, and report regret.")
    terminal: dict[str, Slices] = Field({}, description="Value of the last water: by lake, [up to hm3, $/hm3] slices.")
    terminal_energy: EnergySlices = Field([], description="Value of the last stored energy: [up to GWh, $/MWh] slices.")
    chained: bool = Field(False, description="Tables: vary a lake's table with the optimised lake above it.")
    steady_state: bool = Field(
        False, description="Tables: repeat the last year until values settle, instead of NIT times."
    )
    iterations: int = Field(30, ge=1, le=10_000, description="SDDP: most forward and backward passes.")
    paths: int = Field(4, ge=1, le=1000, description="SDDP: paths in each forward pass.")
    outcomes: int = Field(
        3, ge=1, description="SDDP with `markov`: inflows that stand for a class. Without, all are used."
    )
    tolerance: float = Field(
        1e-3,
        ge=0,
        description="SDDP: stop once bound and simulation are within this share of the cost; 0 never does.",
    )
    risk_weight: float = Field(0.0, ge=0, le=1, description="SDDP: weight of CVaR against the mean.")
    risk_tail: float = Field(0.1, gt=0, le=1, description="SDDP: share of the worst outcomes that CVaR averages.")
    inflows: Literal["recorded", "synthetic"] | None = Field(
        None,
        description="SDDP with `markov`: what its classes are fitted on. By default `synthetic`, given 20 years.",
    )

    @model_validator(mode="after")
    def _every_key_acts(self) -> Self:
        for method, keys in ONLY_FOR.items():
            for key in keys:
                if method != self.method and getattr(self, key) != type(self).model_fields[key].default:
                    raise ValueError(f"{key} acts only with `method: {method}`. Remove it or change the method")
        if self.inflows == "synthetic" and not self.markov:
            raise ValueError("`inflows: synthetic` acts only with `markov`. Remove one of them")
        for slices in (*self.terminal.values(), self.terminal_energy):
            if slices != sorted(slices) or [v for _, v in slices] != sorted((v for _, v in slices), reverse=True):
                raise ValueError("terminal slices must rise in volume and fall in value")
        return self
