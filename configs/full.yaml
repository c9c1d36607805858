# The whole synthetic national example: 72 hydrologies, two years dispatched and five optimised.
name: Synthetic national example
example: {seed: 0}
