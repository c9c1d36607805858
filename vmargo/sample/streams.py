"""Random numbers that depend only on the seed, on what they are for, and on whose they are."""

from __future__ import annotations

import hashlib

import numpy as np

BATCH = 20
"""The situations of a stratified sample are chosen so many at a time. Different batches are independent."""


def stream(seed: int, purpose: str, number: int) -> np.random.Generator:
    key = int.from_bytes(hashlib.sha256(f"{seed} {number} {purpose}".encode(errors="replace")).digest()[:16])
    return np.random.Generator(np.random.PCG64(key))
