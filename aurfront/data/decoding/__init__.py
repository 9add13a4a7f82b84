"""Finding all the sound in a file. libsndfile decodes it, but trusts headers and stops after one stream."""
