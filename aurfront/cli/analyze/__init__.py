"""Measure what simulated or recorded spikes carry."""
