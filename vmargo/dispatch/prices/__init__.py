"""Prices, and the values of water and fuel, from a solved week."""
