"""Kirchhoff's voltage law, on the lines that have a reactance."""

from __future__ import annotations

from collections import defaultdict, deque

import numpy as np

from vmargo.arrays import Flags, Floats, Ints
from vmargo.dispatch.constraints.network import Network
from vmargo.dispatch.family import Family, Frame
from vmargo.dispatch.week import Week
from vmargo.system.columns import names_of


class Kirchhoff(Family):
    """Round each loop of lines in service:  sum of +-reactance x flow = 0.

    This is the DC power flow without its angles, so islands need no reference bus, and a line that is on no loop
    needs no row (Hörsch, Ronellenfitsch, Witthaut and Brown, 2018). A line that can fail has a `gap` beside its flow,
    which is free while it is out and zero otherwise. So an outage opens its loops without a new matrix.
    """

    def __init__(self, frame: Frame, network: Network) -> None:
        super().__init__(frame)
        system, lp = frame.system, frame.lp
        reactance, closed = frame.at(system.lines.reactance), frame.at(system.closed_lines)
        # With room for the loops that outages open, every step's LP has one size, and can start from the last's basis.
        most = len(loops_of(network.start, network.end, reactance > 0))
        self.rows = lp.rows("voltage law", [f"loop {number + 1}" for number in range(most)], self.blocks)
        self._used = np.zeros(self.rows.shape, dtype=bool)
        failing = np.flatnonzero((reactance > 0) & system.lines.outage_rate.any(axis=0))
        self._gap_line, gap_sign = np.tile(failing, 2), np.repeat([1.0, -1.0], len(failing))
        senses = names_of(network.senses, np.append(failing, failing + len(reactance)))
        self.gap = lp.columns("gap of a failed line", senses, self.blocks, reluctance=self.by_block)
        patterns, pattern_of = np.unique(
            np.broadcast_to(closed, (len(reactance), self.blocks)), axis=1, return_inverse=True
        )
        for number, pattern in enumerate(patterns.T):
            blocks = np.flatnonzero(pattern_of.ravel() == number)
            drops = loops_of(network.start, network.end, pattern) * reactance
            drops /= np.abs(drops).max(axis=1, keepdims=True)
            for span, line, sign in ((network.flow, network.line, network.sign), (self.gap, self._gap_line, gap_sign)):
                by_piece = drops[:, line] * sign
                loop, piece = by_piece.nonzero()
                lp.add(self.rows.index[loop][:, blocks], span.index[piece][:, blocks], by_piece[loop, piece, None])
            self._used[: len(drops), blocks] = True

    def update(self, week: Week) -> None:
        self.rows.lower[self._used] = self.rows.upper[self._used] = 0.0
        if week.working:
            self.gap.upper[:] = np.where(week.working.lines[self._gap_line, None] == 0, np.inf, 0.0)


def loops_of(start: Ints, end: Ints, closed: Flags) -> Floats:
    """[loop, line] 1 where a loop runs along a line, and -1 where against it. Every other loop is a sum of these.

    The lines are taken in turn, and each that joins two buses which are already joined closes the shortest way back.
    """
    ways: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
    loops = []
    for line in np.flatnonzero(closed).tolist():
        first, last = int(start[line]), int(end[line])
        reached, queue = {last: (last, line, 1.0)}, deque([last])
        while queue and first not in reached:
            for other, by, sign in ways[bus := queue.popleft()]:
                if other not in reached:
                    reached[other] = bus, by, sign
                    queue.append(other)
        if first in reached:
            loops.append(loop := np.zeros(len(closed)))
            loop[line], bus = 1.0, first
            while bus != last:
                bus, by, loop[by] = reached[bus]
        ways[first].append((last, line, 1.0))
        ways[last].append((first, line, -1.0))
    return np.array(loops).reshape(-1, len(closed))
