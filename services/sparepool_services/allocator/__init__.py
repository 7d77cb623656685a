"""The allocator service: searches for the cheapest allocation, for one part or a whole job."""
