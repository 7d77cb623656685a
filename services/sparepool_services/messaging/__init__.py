"""NATS JetStream, as the allocator and storage services share it."""
