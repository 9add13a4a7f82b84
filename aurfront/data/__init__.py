"""Audio files, text files, corpora, noise, test sounds and synthetic speech."""
