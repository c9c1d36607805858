"""`vmargo check`."""

from __future__ import annotations

from vmargo.cli.display import tell
from vmargo.cli.options import AllWarnings, Mark, Overrides, StudyArgument, open_study


def check(
    study: StudyArgument, overrides: Overrides = None, all_warnings: AllWarnings = False, mark: Mark = None
) -> None:
    """Report every problem in the input, with file and line. Solves nothing."""
    from vmargo.study.definition.describe import describe

    tell("\n".join([*describe(open_study(study, overrides, all_warnings, mark)), "No errors."]))


COMMANDS = {"check": check}
