"""Runs units of work on Ray actors or in this process. The only importer of `ray`; it knows nothing of studies."""
