"""Checks of vmargo's answers against public data, published optima and exact solutions."""
