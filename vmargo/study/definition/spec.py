"""The keys of a study file."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from vmargo.formats.numbers import DecimalMark
from vmargo.oscar.options import OscarOptions
from vmargo.solver.choice import SolverName

Value = bool | int | float | str | list[int | float | str]


class ExampleOptions(BaseModel):
    """The synthetic national example, generated in memory."""

    model_config = ConfigDict(extra="forbid")

    seed: int = Field(0, ge=0, description="Seed of the generator.")


class SweepOptions(BaseModel):
    """What `vmargo sweep` runs besides the study itself. Keys are those of `set`."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    variants: dict[str, dict[str, Value]] = Field({}, description="By name, what each variant sets.")
    grid: dict[str, list[Value]] = Field({}, description="For each key, its values; every combination is a variant.")


Figure = Literal["cost", "discounted_cost", "mean_price", "shed_gwh", "shortage_hours", "shortage_probability"]


class SampleOptions(BaseModel):
    """Situations that are drawn from the seed, in place of the case's own."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    situations: int = Field(
        1000, ge=1, le=10_000_000, description="How many; with `until`, the most. Raising it extends a finished run."
    )
    inflows: Literal["recorded", "synthetic"] = Field(
        "recorded", description="`recorded` takes the record's years in their order; `synthetic` draws new ones."
    )
    until: dict[Figure, Annotated[float, Field(gt=0)]] = Field(
        {}, description="Stop once the standard error of each of these figures is within this share of its mean."
    )
    keep: int = Field(100, ge=0, le=100_000, description="Situations whose weekly tables are stored.")
    stratify: bool = Field(True, description="Choose and weight the situations so that fewer give the same precision.")
    recent_inflows: dict[str, Annotated[list[float], Field(min_length=1)]] = Field(
        {}, description="Synthetic inflows go on from these: by site, the m3/s of the last steps, oldest first."
    )

    @model_validator(mode="before")
    @classmethod
    def _has_keys(cls, given: object) -> object:
        if not isinstance(given, dict | cls):
            raise ValueError("takes keys, as in `sample: {situations: 500}`")
        return given

    @model_validator(mode="after")
    def _every_key_acts(self) -> Self:
        if max(self.until.values(), default=0) >= 1:
            raise ValueError("until takes shares under 1, such as 0.05 for 5%")
        if self.recent_inflows and self.inflows != "synthetic":
            raise ValueError("recent_inflows acts only with `inflows: synthetic`. Add that, or remove them")
        return self


class StudySpec(BaseModel):
    """A vmargo study."""

    model_config = ConfigDict(extra="forbid")

    format_version: int = Field(1, ge=1, le=1, description="Version of these keys.")
    name: str = Field("", description="Title of the study; by default the case's.")
    case: str | None = Field(
        None, description="Folder of VMargo files or of tables, relative to this file, or an s3:// address."
    )
    example: ExampleOptions | None = Field(None, description="Instead of `case`: the synthetic national example.")
    decimal_mark: DecimalMark | None = Field(
        None, description="`point` or `comma`: how to read `1.200` in a file whose own numbers do not show it."
    )
    set: dict[str, Value] = Field({}, description="Values that replace the case's, as `--set` takes them.")
    seed: int = Field(0, ge=0, description="Seed of a sample, and of all other draws of outages and demand.")
    solver: SolverName = Field(
        "auto", description="`auto` takes the fast path wherever it can prove its answer; `highs` never takes it."
    )
    oscar: OscarOptions = OscarOptions()
    sample: SampleOptions | None = None
    sweep: SweepOptions | None = None

    @model_validator(mode="after")
    def _one_case(self) -> Self:
        if (self.case is None) == (self.example is None):
            raise ValueError("give either `case: FOLDER` or `example: {}`")
        return self
