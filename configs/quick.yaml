# One year of the synthetic national example under eight hydrologies: a first run, in under a minute.
name: Quick look at the synthetic example
example: {seed: 0}
set:
  PMARGO.NZZ: 8
  PMARGO.JANFIN: 2026
  PMARGO.JANFOP: 2026
