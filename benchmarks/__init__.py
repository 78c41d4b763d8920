"""Run each from the repository's root, as in ``python -m benchmarks.rays``."""

from benchmarks import timing as timing  # first, as it sets the libraries' threads
