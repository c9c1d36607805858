"""The example's owners, withdrawals and contracts, for `vmargo guarantees`. All are invented."""

from __future__ import annotations

import re
from collections.abc import Mapping

from vmargo.example.demand import REGIONS


def files(case: Mapping[str, str]) -> dict[str, str]:
    owners = [
        f"{name},REN{index % 3 + 1:02d}" for index, name in enumerate(re.findall(r"AEO ='(\w+)'", case["PGENEO"]))
    ]
    shares = []
    for index, area in enumerate(sorted({area for area, *_ in REGIONS.values()})):
        shares += [f"GEN{index % 12 + 1:02d},{area},0.5", f"HID{index % 5 + 1:02d},{area},0.3", f"RETAIL,{area},0.2"]
    tables = {
        "companies.csv": ["plant,company", *owners, "GAR,TRADER", "URU (link),TRADER", "PAR,TRADER"],
        "withdrawals.csv": ["company,bus,share", *shares],
        "contracts.csv": [
            "seller,buyer,bus,mw",
            *(f"REN0{number},RETAIL,MER,600" for number in (1, 2, 3)),
            "HID04,RETAIL,LIT,900",
        ],
    }
    return {name: "\n".join(lines) + "\n" for name, lines in tables.items()}
