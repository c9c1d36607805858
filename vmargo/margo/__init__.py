"""MARGO: the simulation of one situation, week by week."""
