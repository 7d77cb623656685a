"""Runs the command as `python -m sparepool_cli`."""

from sparepool_cli.main import main

main()
