"""The weeks of a finished run, committed hour by hour."""
