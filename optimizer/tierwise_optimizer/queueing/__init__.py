"""The mathematics of one tier: its failure chain, its queues, and response times as Laplace transforms."""
