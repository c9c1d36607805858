"""A case as DataFrames. One that was pickled names its class by this package."""

from vmargo.study.case.frames import Case

__all__ = ["Case"]
