"""A day of Colombia's market, from its files to its dispatch."""
