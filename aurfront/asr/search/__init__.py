"""Large-vocabulary search for the TDNN back end: n-gram models, pronunciations, graphs and beam search."""
