"""Simple auditory models against ensemble responses of the nerve: the study of Sturgeon (2014)."""
