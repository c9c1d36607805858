# What does it cost if a new combined cycle is a year late, under three outlooks for gas?
name: A late plant in the synthetic example
example: {seed: 0}
set: {PMARGO.NZZ: 24, PMARGO.JANFOP: 2028}
sweep:
  grid:
    entry.NUEVCC01: [2027, 2028]
    factor.gas: [0.85, 1.0, 1.15]
