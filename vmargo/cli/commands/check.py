"""`vmargo check`."""

from __future__ import annotations

from vmargo.cli.display import tell
from vmargo.cli.options import Overrides, StudyArgument, open_study


def check(study: StudyArgument, overrides: Overrides = None) -> None:
    """Report every problem in the input, with file and line. Solves nothing."""
    system = open_study(study, overrides).system
    tell(f"No errors: {len(system.areas)} areas, {len(system.paliers)} paliers, {len(system.lakes)} lakes.")


COMMANDS = {"check": check}
