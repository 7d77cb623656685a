"""The studies behind docs/evaluators.md. They are seeded, and run in this process."""
