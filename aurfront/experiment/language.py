"""A run's lexicon and language model."""

from dataclasses import dataclass

from aurfront.asr.language_model import LanguageModel, read_arpa
from aurfront.asr.lexicon import Lexicon, read_lexicon
from aurfront.cache import content_key
from aurfront.data.corpus import Corpus
from aurfront.data.text import read_text
from aurfront.experiment.recipe.schema import CorpusSettings


@dataclass(frozen=True)
class Language:
    """The lexicon and the language model, and a hash of their files."""

    lexicon: Lexicon | None
    model: LanguageModel | None
    key: str


def load_language(settings: CorpusSettings, corpus: Corpus) -> Language:
    """The recipe's files, or else the corpus's own. An empty name means none."""
    lexicon_file = corpus.lexicon if settings.lexicon is None else settings.lexicon
    model_file = corpus.language_model if settings.language_model is None else settings.language_model
    lexicon = read_lexicon(lexicon_file) if lexicon_file else None
    if lexicon is not None:
        lexicon.check(corpus.vocabulary)
    model = read_arpa(model_file) if model_file else None
    key = content_key([read_text(file) if file else None for file in (lexicon_file, model_file)])
    return Language(lexicon, model, key)
