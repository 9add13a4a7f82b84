"""Where pickles of the first release look for a model. Its home is `aurfront.transcription`."""

from aurfront.transcription import Model, load_model

__all__ = ["Model", "load_model"]
