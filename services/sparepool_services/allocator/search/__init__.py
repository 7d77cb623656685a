"""The algorithms and their bounds. They reach an evaluator only through `ledger.Evaluate`."""
