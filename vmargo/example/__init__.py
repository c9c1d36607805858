"""A seeded generator of a synthetic, Argentina-like case in VMargo's files.

The network and the lakes follow the figures of CAMMESA's VMargo manual. Totals and seasons are calibrated to CAMMESA's
public statistics for 2023, as docs/example.md shows. Every unit, company, cost and chronicle is invented.
"""

from __future__ import annotations

import numpy as np

from vmargo.example import charges, demand, hydro, market, network, renewables, thermal

_NOTE = """\
This case is synthetic. It was written by `vmargo example` with seed {seed}.
It resembles Argentina's system in size, mix and seasons, but its units, companies, costs and chronicles are invented.
Use it to learn and test vmargo, never to draw conclusions about the real system. Money is in US dollars.
"""


def example_files(seed: int = 0) -> dict[str, str]:
    """Each file's name and text."""
    files = {"README.txt": _NOTE.format(seed=seed)}
    for stream, part in enumerate((demand, thermal, hydro, renewables, network)):
        files |= part.files(np.random.default_rng([seed, stream]))
    return files | charges.files(files) | market.files(files)
