"""Measurements of speed and memory: the parts of scripts/benchmark.py, and a few that run on their own."""
