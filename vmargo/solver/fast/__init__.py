"""The fast path: a compiled dual simplex that solves a small LP again. The only importer of `numba`."""
