"""One module for each command or family of commands. Each lists its functions in `COMMANDS`, by command name.

They import the model inside those functions, so that `--help` is quick.
"""
