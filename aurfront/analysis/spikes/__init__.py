"""Histograms of one neuron, and its synchrony by frequency: ``aurfront analyze spikes``."""
