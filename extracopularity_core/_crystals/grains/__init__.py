"""Which grain each particle belongs to."""
