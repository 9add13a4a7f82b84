"""Measures of spike trains and neurograms, whether simulated or recorded. Import from the modules."""
