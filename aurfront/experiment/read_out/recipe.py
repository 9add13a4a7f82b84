"""What a recipe with ``study = "read-out"`` can say."""

from typing import Literal

from pydantic import Field

from aurfront.experiment.recipe.schema import Experiment, NoiseSettings
from aurfront.transcription.pretrained import DEFAULT_MODEL


class ReadOutRecipe(Experiment):
    """The training of a listener's read-out, on a corpus's training speakers. It needs no transcripts."""

    study: Literal["read-out"] = "read-out"
    """Marks the recipe as the training of a read-out. Every file must give it."""
    ears: int = Field(default=4000, ge=1, le=20_000)
    """The random ears. Each hears four scenes of 3 s, which take 1.4 MB of memory and of cache."""
    epochs: int = Field(default=6, ge=1, le=10_000)
    """The passes over those scenes."""
    width: int = Field(default=320, ge=8, le=2048)
    """The units in each layer of the network that reads the nerve."""
    conversations: int = Field(default=6000, ge=1, le=100_000)
    """The new scenes, mostly of two voices, in each epoch of learning to attend."""
    attention_epochs: int = Field(default=12, ge=1, le=10_000)
    """The number of those epochs."""
    attention_width: int = Field(default=256, ge=8, le=2048)
    """The units in each layer of the network that attends."""
    learning_rate: float = Field(default=0.003, gt=0, le=1)
    """At its peak."""
    whisper: str = DEFAULT_MODEL
    """The later epochs also match what this Whisper's first layers make of a spectrum. Empty skips that."""
    noise: NoiseSettings = NoiseSettings()
    """See `NoiseSettings`. Generated noises, and maskers made from the speech, are always added."""
