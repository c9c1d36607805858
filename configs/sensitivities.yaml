# Which assumption moves next year's cost most? The sweep's report ranks them in a tornado chart.
name: Sensitivities of the synthetic example
example: {seed: 0}
set: {PMARGO.NZZ: 24, PMARGO.JANFIN: 2026, PMARGO.JANFOP: 2027}
sweep:
  variants:
    demand +5%: {factor.demand: 1.05}
    demand -5%: {factor.demand: 0.95}
    gas -15%: {factor.gas: 0.85}
    gas oil +30%: {factor.fuel_prices.DO: 1.3}
    inflows -20%: {factor.inflows: 0.8}
    largest reactor out: {remove.ATOMNU02: 2026}
