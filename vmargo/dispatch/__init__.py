"""The LP of one step, shared by OSCAR and MARGO: one module a constraint family, then the passes and the prices.

Power is in MW, water in hm3, and the objective in $ an hour of the step: a block weighs its share of the hours.
"""
