"""Signal processing that sources and stages share: spectra, smoothing, filter banks and pitch."""
