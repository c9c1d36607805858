"""Fixed and variable charges of each machine, from a finished run: the manual's chapter 7."""
