"""`vmargo check`."""

from __future__ import annotations

from vmargo.cli.display import tell
from vmargo.cli.options import Overrides, StudyArgument, open_study


def check(study: StudyArgument, overrides: Overrides = None) -> None:
    """Report every problem in the input, with file and line. Solves nothing."""
    from vmargo.study.describe import describe

    tell("\n".join([*describe(open_study(study, overrides).system), "No errors."]))


COMMANDS = {"check": check}
