"""What a run records: its conditions, each decoded utterance, and the facts about the run."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

CLEAN = math.inf


class Condition(NamedTuple):
    """One row of ``results.csv``. Levels are in dB SPL, and ``snr_db`` is infinite for clean speech."""

    front_end: str
    back_end: str
    training: str
    level_db: float
    train_level_db: float
    snr_db: float


class Decode(NamedTuple):
    """One utterance as one condition heard it.

    ``noise`` is the noise's name, empty for clean speech. ``noise_seen`` is false for a test-only noise.
    """

    condition: Condition
    utterance: str
    speaker: str
    noise: str
    noise_seen: bool
    reference: tuple[str, ...]
    hypothesis: tuple[str, ...]


class SiiPrediction(NamedTuple):
    """The mean Speech Intelligibility Index, from 0 to 1, at one speech level and SNR."""

    level_db: float
    snr_db: float
    sii: Annotated[float, Field(ge=0, le=1)]


class RunInfo(BaseModel):
    """What a report says about a run, beside its decodes."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    title: str
    corpus: str
    synthetic: bool = False
    skipped: tuple[str, ...] = ()
    """A line for each file that was left out: its name and the reason."""
    recipe: str = ""
    """The resolved recipe, as TOML text."""
    versions: dict[str, str] = {}
    sii: tuple[SiiPrediction, ...] = ()
    baselines: tuple[str, ...] = ()
    """The front ends to compare with. Where there are several, each comparison takes the best."""
    main_level_db: float | None = Field(default=None, allow_inf_nan=False)
    """The level of the headline figures in a level sweep. A front end not run there gives its nearest."""
    tuning_speakers: str | None = None
    """A regular expression. Speakers whose name it matches from the start are left out of every figure."""
    subsets: dict[str, tuple[str, ...]] = {}
    """Named sets of words, such as the vowels, whose utterances are also scored on their own."""


class Run(NamedTuple):
    """Everything that a report is drawn from."""

    info: RunInfo
    decodes: Sequence[Decode]
