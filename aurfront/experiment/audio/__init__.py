"""What a run hears: its clips, their division, and their mixtures with noise."""
