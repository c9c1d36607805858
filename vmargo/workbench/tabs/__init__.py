"""The tabs of a finished run, besides its report."""
