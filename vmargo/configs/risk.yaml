# How likely is shortage next year? Synthetic hydrologies are drawn until its chance is known to a tenth.
name: Risk of shortage in the synthetic example
example: {seed: 0}
set: {PMARGO.JANFIN: 2026, PMARGO.JANFOP: 2026}
sample:
  situations: 2000
  inflows: synthetic
  until: {shortage_probability: 0.1}
  keep: 20
