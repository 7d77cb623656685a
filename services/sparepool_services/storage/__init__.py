"""The storage service: history, jobs and leases, and all that is published from them."""
