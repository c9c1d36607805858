"""Shares out the variants of a sweep.

A variant is either *sent* whole to one worker, which costs the driver almost nothing, or *spread*: a lane of the driver
hands its units to all the workers. Each writes the same bytes either way.
"""

from __future__ import annotations

import dataclasses
import functools
import logging
import math
import re
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from vmargo.engine.lane import Lane
from vmargo.engine.pool import Pool, Progress, Shared, call
from vmargo.formats.store import Store
from vmargo.problems import InputError
from vmargo.study.definition.load import Study
from vmargo.study.definition.spec import Value
from vmargo.study.stages.comparing import Comparison
from vmargo.study.stages.runner import lent_files, near, policy_digest
from vmargo.study.stages.variant_work import Order, Outcome, Outlook, Variants, carry_out

R = TypeVar("R")

MOST_CASE_BYTES = 200 << 20
"""A larger folder is not sent to the workers. The driver prepares its variants."""
LEAST_BUSY = 0.9
"""The share of the workers that sending every variant must keep at work."""
MOST_IN_MEMORY = 64
"""Variants that are spread come in waves of so many, since the driver holds their cases."""
MOST_SPREAD_OSCARS = 6
"""The units of OSCAR are so short that the driver cannot hand out those of more variants at once."""


def spread_count(variants: int, workers: int, situations: int) -> int:
    """How many of the variants are spread: those of a last round that would leave many workers idle.

    Spreading one costs the driver about what a situation costs a worker, so more than `situations` would only wait.
    """
    rest, is_busy = variants % workers, variants >= LEAST_BUSY * workers * math.ceil(variants / workers)
    return 0 if is_busy or rest > situations else rest


@dataclass(eq=False)
class Variant:
    number: int
    name: str
    folder: str
    order: Order
    error: str = ""
    outlook: Outlook | None = None
    has_values: bool = False
    outcome: Outcome | None = None
    study: Study | None = None
    """While it is spread."""

    @contextmanager
    def failing_alone(self) -> Iterator[None]:
        try:
            yield
        except (InputError, RuntimeError, OSError) as error:
            self.error = str(error)
        except Exception as error:
            error.add_note(f"In the variant {self.name}.")
            raise


class Plan:
    """A variant that fails keeps its cause, and takes no further part."""

    def __init__(
        self,
        study: Study,
        planned: Mapping[str, dict[str, Value]],
        store: Store,
        lane: Lane,
        overwrite: bool,
        progress: Progress,
        least_situations: int = 0,
    ) -> None:
        self.variants, self.has_worked = list[Variant](), False
        for number, (name, changes) in enumerate(planned.items()):
            folder = f"variants/{number:03d}-" + re.sub(r"[^A-Za-z0-9=.]+", "-", name)[:60].strip("-.")
            self.variants.append(
                Variant(number, name, folder, Order(changes, store.within(folder), overwrite, least_situations))
            )
        self._own, self._store, self._lane, self._progress = Variants(study), store, lane, progress
        folder_in_memory = study.folder.in_memory(MOST_CASE_BYTES) if lane.workers.count else None
        self._shared = None
        if folder_in_memory:
            self._shared = lane.share(Variants(dataclasses.replace(study, folder=folder_in_memory)))
        self._can_send = bool(self._shared) and near(lane, store) is lane
        self._alike: dict[str, list[Variant]] = defaultdict(list)
        """By what OSCAR reads."""
        self._progress_by_stage: dict[tuple[str, str], tuple[int, int]] = {}
        self._lock, self._finished = threading.Lock(), 0

    def run(self) -> None:
        base, workers, spread = self._own.base, self._lane.workers.count, len(self.variants)
        if self._can_send:
            situations = base.spec.sample.situations if base.spec.sample else len(base.system.situations)
            spread = spread_count(spread, workers, situations)
        size = MOST_IN_MEMORY if workers else 1
        for first in range(0, spread, size):
            self._spread(self.variants[first : min(first + size, spread)])
        self._send(self.variants[spread:])
        self._progress("Variants", len(self.variants), len(self.variants))

    def rows(self) -> list[dict[str, Any]]:
        readers, base = near(self._lane, self._store), self.variants[0]
        shared = readers.share(Comparison(None if base.error else base.order.place))
        found = dict(_each(readers, Comparison.row, shared, self.variants, lambda variant: variant.order.place))
        rows = []
        for variant in self.variants:
            row: dict[str, Any] = {"variant": variant.name, "folder": variant.folder, "error": variant.error}
            if variant.outlook and variant in found:
                note = " ".join([*variant.outlook.warnings, found[variant]["note"]]).strip()
                row |= {"reused_water_values": variant.order.lender is not None} | found[variant] | {"note": note}
            rows.append(row)
        return rows

    def _spread(self, wave: list[Variant]) -> None:
        self._in_lanes(self._prepare, wave)
        self._value(self._owners(wave), may_spread=True)
        self._choose_lenders(wave)
        self._in_lanes(self._carry_out, wave)
        for variant in wave:
            variant.study = None

    def _send(self, wave: list[Variant]) -> None:
        if not wave:
            return
        for variant, outlook in self._on_workers(Variants.look, wave):
            variant.outlook = outlook
        lenders = [each for each in self._owners(wave) if each.outlook and self._alike[each.outlook.policy_inputs][1:]]
        # One worker takes some three times as long over OSCAR as five do, and all the others wait for it.
        self._value(lenders, may_spread=2 * len(lenders) < self._lane.workers.count)
        self._choose_lenders(wave)
        for variant, outcome in self._on_workers(Variants.run, wave):
            self._take(variant, outcome)

    def _owners(self, wave: list[Variant]) -> list[Variant]:
        """Those that have yet to compute water values, with no earlier variant to borrow them from."""
        owners = []
        for variant in wave:
            if outlook := variant.outlook:
                alike, variant.has_values = self._alike[outlook.policy_inputs], outlook.has_values
                may_borrow = outlook.is_new and any(each.has_values or each in owners for each in alike)
                if outlook.needs_values and not (outlook.has_values or outlook.borrowed or may_borrow):
                    owners.append(variant)
                alike.append(variant)
        return owners

    def _value(self, owners: list[Variant], may_spread: bool) -> None:
        for variant in owners:
            variant.order = dataclasses.replace(variant.order, stages="values")
        if self._can_send and not (may_spread and len(owners) <= MOST_SPREAD_OSCARS):
            for variant, outcome in self._on_workers(Variants.run, owners):
                self._take(variant, outcome)
        else:
            self._in_lanes(self._carry_out, owners)

    def _choose_lenders(self, wave: list[Variant]) -> None:
        """The first earlier variant for which OSCAR reads the same.

        One that has begun keeps to the values that it began with, even if the choice would now be another.
        """

        @functools.cache
        def digest_of(lender: Variant) -> str:
            return policy_digest(lent_files(lender.order.place))

        for variant in wave:
            outlook = variant.outlook
            if not outlook or variant.error or not (outlook.borrowed or (outlook.is_new and not variant.has_values)):
                continue
            with variant.failing_alone():
                others = [*self._alike[outlook.policy_inputs], *(self.variants if outlook.borrowed else ())]
                earlier = (each for each in others if each.has_values and each.number < variant.number)
                if lender := next(
                    (each for each in earlier if outlook.is_new or digest_of(each) == outlook.borrowed), None
                ):
                    variant.order = dataclasses.replace(variant.order, lender=lender.order.place)

    def _prepare(self, variant: Variant, lane: Lane) -> Study:
        by_a_worker = functools.partial(call, lane, Variants.prepare, self._shared) if self._shared else None
        variant.study = self._own.study(variant.order, by_a_worker)
        variant.outlook = variant.outlook or self._own.outlook(variant.study, variant.order)
        return variant.study

    def _carry_out(self, variant: Variant, lane: Lane) -> None:
        progress = functools.partial(self._add_progress, variant.folder)
        self._take(variant, carry_out(variant.study or self._prepare(variant, lane), variant.order, lane, progress))

    def _take(self, variant: Variant, outcome: Outcome) -> None:
        for warning in outcome.told:
            logging.getLogger("vmargo").warning("%s", warning)
        with self._lock:
            self.has_worked |= outcome.has_worked
            if variant.order.stages == "values":
                variant.has_values = True
                variant.order = dataclasses.replace(variant.order, stages="all", overwrite=False)
            else:
                variant.outcome, self._finished = outcome, self._finished + 1
                self._progress("Variants", self._finished, len(self.variants))

    def _on_workers(self, function: Callable[[Variants, Order], R], wave: list[Variant]) -> Iterator[tuple[Variant, R]]:
        assert self._shared
        return _each(self._lane, function, self._shared, wave, lambda variant: variant.order)

    def _in_lanes(self, work: Callable[[Variant, Lane], object], wave: list[Variant]) -> None:
        def in_lane(variant: Variant, lane: Lane) -> None:
            with variant.failing_alone():
                work(variant, lane)

        list(
            self._lane.side_by_side({each.folder: functools.partial(in_lane, each) for each in wave if not each.error})
        )

    def _add_progress(self, folder: str, stage: str, done: int, total: int) -> None:
        """Each stage's bar covers the variants that have reached it."""
        with self._lock:
            self._progress_by_stage[stage, folder] = done, total
            counts = [count for (other, _), count in self._progress_by_stage.items() if other == stage]
            self._progress(stage, sum(done for done, _ in counts), sum(total for _, total in counts))


def _each(
    pool: Pool,
    function: Callable[[Any, Any], R],
    shared: Shared[Any],
    wave: list[Variant],
    unit_of: Callable[[Variant], object],
) -> Iterator[tuple[Variant, R]]:
    """Each variant is a request of its own, so that even one that kills its workers does not stop the rest."""
    asked = [(variant, pool.map(function, shared, [unit_of(variant)])) for variant in wave if not variant.error]
    for variant, answers in asked:
        found = []
        with variant.failing_alone():
            found = list(answers)
        yield from ((variant, answer) for answer in found)
