"""What is done for one variant of a sweep, by a lane of the driver or by one worker alone."""

from __future__ import annotations

import dataclasses
import logging
import logging.handlers
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from vmargo.engine.lane import InProcess, Lane
from vmargo.engine.pool import Progress, quiet
from vmargo.formats.store import Store
from vmargo.oscar.policy import Policy
from vmargo.problems import InputError
from vmargo.results.files import RECORD
from vmargo.results.stored import has_policy, read_manifest
from vmargo.study.definition.load import Study, vary, with_overrides
from vmargo.study.definition.spec import Value
from vmargo.study.output.fingerprints import BORROWED, policy_inputs
from vmargo.study.output.resuming import as_resumed, despite
from vmargo.study.stages.runner import Stages, run_study

MOST_WARNINGS = 3
"""That a variant's note repeats, of those that the base does not have. Its run.json has them all."""


@dataclass(frozen=True)
class Order:
    changes: dict[str, Value]
    place: Store
    overwrite: bool
    least_situations: int
    stages: Stages = "all"
    lender: Store | None = None


@dataclass(frozen=True)
class Outlook:
    """What is known of a variant before it runs."""

    policy_inputs: str
    needs_values: bool
    has_values: bool
    is_new: bool
    borrowed: str
    """The digest of the water values with which it began, if those were another's."""
    warnings: list[str]
    """For its note."""


@dataclass(frozen=True)
class Outcome:
    has_worked: bool
    stopped_at: int | None
    """Its situations, if it is a sample with an `until`."""
    told: tuple[str, ...] = ()
    """What a worker logged, which nobody has seen yet."""


@dataclass(frozen=True)
class Variants:
    """What the units of a sweep share."""

    base: Study

    def prepare(self, changes: dict[str, Value]) -> Study:
        """For the driver: with all that it will ask worked out, and without the files, which it has."""
        study = vary(self.base, changes)
        study = dataclasses.replace(study, folder=study.folder.only(lambda _: False))
        _ = study.case_files, study.system.fingerprints
        return study

    def look(self, order: Order) -> Outlook:
        return self.outlook(self.study(order), order)

    def run(self, order: Order) -> Outcome:
        with _logged() as records:
            outcome = carry_out(self.study(order), order, InProcess())
            return dataclasses.replace(outcome, told=tuple(record.getMessage() for record in records))

    def study(self, order: Order, prepare: Callable[[dict[str, Value]], Study] | None = None) -> Study:
        """The one with which its run goes on."""
        base, resumed = self.base, None if order.overwrite else order.place
        try:
            study = prepare(order.changes) if prepare and order.changes else vary(base, order.changes)
        except InputError as error:
            return despite(error, with_overrides(base.spec, order.changes), base.folder, resumed)
        return as_resumed(study, resumed)

    def outlook(self, study: Study, order: Order) -> Outlook:
        is_new = order.overwrite or not order.place.exists(RECORD)
        own = [str(each) for each in study.warnings if each not in self.base.warnings and not each.idle]
        return Outlook(
            policy_inputs=policy_inputs(study),
            needs_values=Policy(study.system).needs_oscar(),
            has_values=not is_new and has_policy(order.place),
            is_new=is_new,
            borrowed="" if is_new else read_manifest(order.place)["fingerprint"].get(BORROWED, ""),
            warnings=own[:MOST_WARNINGS],
        )


def carry_out(study: Study, order: Order, lane: Lane, progress: Progress = quiet) -> Outcome:
    uses: list[Lane] = []

    def pool() -> Lane:
        uses.append(lane)
        return lane

    manifest = run_study(
        study, order.place, pool, order.stages, order.lender, order.overwrite, progress, order.least_situations
    )
    return Outcome(bool(uses), manifest["situations"] if study.spec.sample and study.spec.sample.until else None)


@contextmanager
def _logged() -> Iterator[list[logging.LogRecord]]:
    logger, handler = logging.getLogger("vmargo"), logging.handlers.BufferingHandler(sys.maxsize)
    handler.setLevel(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
