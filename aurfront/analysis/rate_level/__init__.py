"""Rate-level curves and their fits: ``aurfront analyze rate-level``."""
