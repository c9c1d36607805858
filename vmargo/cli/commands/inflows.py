"""`vmargo inflows`."""

from __future__ import annotations

from typing import Annotated

import typer

from vmargo.cli.display import tell
from vmargo.cli.options import AllWarnings, Mark, Overrides, StudyArgument, open_study, shown_problems

TABLE, PAGE = "inflows.parquet", "inflows.html"


def inflows(
    study: StudyArgument,
    out: Annotated[str, typer.Option(help="Where the table and the page go.")],
    years: Annotated[int, typer.Option(min=1, help="How many, in one unbroken sequence.")] = 2000,
    overrides: Overrides = None,
    all_warnings: AllWarnings = False,
    mark: Mark = None,
) -> None:
    """Write synthetic inflows, fitted on the case's record, and a page that sets them beside it."""
    import numpy as np
    import pyarrow as pa

    from vmargo.formats.outputs import Outputs
    from vmargo.formats.store import Store
    from vmargo.memory import check_fits
    from vmargo.results.parts import result_bytes
    from vmargo.results.report import inflows_page
    from vmargo.sample.synthetic import SyntheticInflows
    from vmargo.study.definition.sampling import check_record

    outputs = Outputs(Store(out), "inflows", lambda _: ())
    outputs.check((TABLE, PAGE))
    loaded = open_study(study, overrides, all_warnings, mark)
    system = loaded.system
    if system.sampling.inflows != "synthetic":
        with shown_problems() as problems:
            check_record(system, study, problems)
    seasons, sites = system.calendar.steps_per_year, len(system.sites)
    check_fits("--years", 64 * years * seasons * sites, f"{years:,} years of {seasons} steps at {sites} sites")
    synthetic = SyntheticInflows(system)
    flows_m3s = synthetic.sequence(years)
    year, week, site = np.indices(flows_m3s.shape, dtype=np.int32).reshape(3, -1)
    table = {
        "year": year.astype(int) + system.calendar.first_year,
        "week": week.astype(int) + 1,
        "site": pa.DictionaryArray.from_arrays(site, pa.array(system.sites.names)),
        "inflow_m3s": flows_m3s.ravel(),
    }
    page = inflows_page(
        loaded.spec.name or system.name or loaded.folder.label, system, synthetic.model.record_m3s, flows_m3s
    )
    outputs.write({TABLE: result_bytes(pa.table(table)), PAGE: page})
    tell(f"Wrote {years:,} years to {out}/{TABLE}. {out}/{PAGE} sets them beside the record.")


COMMANDS = {"inflows": inflows}
