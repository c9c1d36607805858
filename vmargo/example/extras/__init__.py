"""The example's files for the tools that work on a finished run.

Each module has `files(case, seed)`, which takes the texts of the case so far and returns more, by file name.
"""
