"""Rate-level curves and their fits: ``aurfront analyze rate-level``."""

from aurfront.analysis.rate_level.sachs_abbas import RateLevelFit, SachsAbbas, fit_rate_level

__all__ = ["RateLevelFit", "SachsAbbas", "fit_rate_level"]
