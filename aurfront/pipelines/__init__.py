"""Adapters to other tools, a module each: ``torch``, ``lhotse``, ``sklearn``, and ``export`` for files."""
