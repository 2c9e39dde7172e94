"""Background work: the durable queue, workers, and the solver processes that they keep warm."""
