"""Measurements of speed and accuracy. Run them all with `make bench`."""
