"""The full mesh as local processes."""
