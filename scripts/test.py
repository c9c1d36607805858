"""Installs vmargo and its test tools into .venv and runs the tests. Further arguments go to pytest."""

import sys

from env import call, install

call(install("test"), "-m", "pytest", "-n", "2", "--dist", "loadfile", *sys.argv[1:])
