"""The `oscar:` section of a study."""

from __future__ import annotations

from pydantic import BaseModel, ConfigDict, Field


class OscarOptions(BaseModel):
    """How water is valued."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    markov: bool = Field(True, description="Keep a table for each hydraulicity class, chosen by the step's inflow.")
