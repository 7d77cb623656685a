"""Jobs in the allocator service: how they arrive, and the workers that solve their parts."""
