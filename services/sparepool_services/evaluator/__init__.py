"""The evaluator service: runs the installed plugins on the allocations it is sent."""
