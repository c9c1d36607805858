"""Installs vmargo into .venv and runs the quick study. Further arguments go to `vmargo run`."""

import sys

from env import call, install

call(install(), "-m", "vmargo", "run", "configs/quick.yaml", "--out", "out/quick", "--overwrite", *sys.argv[1:])
