"""Simple models fitted to the nerve's ensemble response: ``aurfront analyze compare``."""
