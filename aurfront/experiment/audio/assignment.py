"""Which noise, SNR and level each clip gets. None of it depends on the front end."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from aurfront.data.corpus import Split
from aurfront.data.noise import NoiseBank
from aurfront.errors import InputError
from aurfront.experiment.audio.clips import Clip
from aurfront.experiment.audio.mixtures import NARROWBAND_RATE_HZ, Degradation, Mixture, Noise
from aurfront.experiment.recipe.schema import Sweep
from aurfront.seeds import derive_seed


class _Hearing(NamedTuple):
    """How a whole corpus is presented. Each clip gets one of the SNRs and one of the noises."""

    level_db: float
    level_mode: str
    part: Split
    snrs_db: tuple[float, ...]
    noises: tuple[str, ...]
    degradation: Degradation | None
    copy: int = 0
    narrowband_share: float = 0.0


@dataclass
class Assignment:
    """Mixtures are made for the whole corpus and then shared, so a clip sounds the same in every fold."""

    clips: Sequence[Clip]
    sample_rate: int
    bank: NoiseBank
    training_noises: tuple[str, ...]
    test_only_noises: tuple[str, ...]
    seed: int
    _made: dict[_Hearing, dict[str, Mixture]] = field(default_factory=dict, init=False)

    def for_training(
        self, sweep: Sweep, training: str, level_db: float, degradation: Degradation | None, copy: int
    ) -> dict[str, Mixture]:
        """One copy of each utterance, by its id, as training hears it."""
        snrs_db = sweep.train_snrs_db if training == "multi" else (math.inf,)
        share = sweep.narrowband_share if self.sample_rate > NARROWBAND_RATE_HZ else 0.0
        noises = self.training_noises
        return self._mixtures(
            _Hearing(level_db, sweep.level_mode, "train", snrs_db, noises, degradation, copy, share)
        )

    def for_test(
        self, sweep: Sweep, snr_db: float, level_db: float, degradation: Degradation | None
    ) -> dict[str, Mixture]:
        """The utterances that are tested at one SNR, by id."""
        snrs_db = (snr_db,) if sweep.test_snr == "every" else sweep.snrs_db
        noises = {
            "all": self.bank.names,
            "matched": self.training_noises,
            "unseen": self.test_only_noises,
        }[sweep.test_noises]
        mixtures = self._mixtures(_Hearing(level_db, sweep.level_mode, "test", snrs_db, noises, degradation))
        return {name: mixture for name, mixture in mixtures.items() if mixture.snr_db == snr_db}

    @cached_property
    def _mean_level_db(self) -> float:
        return statistics.fmean([clip.level_db for clip in self.clips if clip.level_db > -math.inf] or [0])

    def _mixtures(self, hearing: _Hearing) -> dict[str, Mixture]:
        if hearing in self._made:
            return self._made[hearing]
        if not hearing.noises and min(hearing.snrs_db) < math.inf:
            lacking = "test-only" if self.training_noises else "training"
            raise InputError(
                f"the recipe needs a {lacking} noise, and none of {', '.join(self.bank.names)} is one; "
                "add noises or change noise.test_only"
            )
        snr_turns = _deal_turns(self.clips, self.seed, hearing.part, "snr")
        noise_turns = _deal_turns(self.clips, self.seed, hearing.part, "noise")
        self._made[hearing] = {
            clip.id: self._mixture(hearing, clip, snr_turn + hearing.copy, noise_turn + hearing.copy)
            for clip, snr_turn, noise_turn in zip(self.clips, snr_turns, noise_turns, strict=True)
        }
        return self._made[hearing]

    def _mixture(self, hearing: _Hearing, clip: Clip, snr_turn: int, noise_turn: int) -> Mixture:
        utterance = clip.id
        snr_db = hearing.snrs_db[snr_turn % len(hearing.snrs_db)]
        noise, spike_seed = None, derive_seed(self.seed, "spikes", utterance)
        if snr_db < math.inf:
            name = hearing.noises[noise_turn % len(hearing.noises)]
            seed = derive_seed(self.seed, "noise", utterance, hearing.copy)
            noise = Noise(self.bank, name, hearing.part, seed, snr_db)
            spike_seed = derive_seed(spike_seed, *noise[1:])
        level_db = hearing.level_db
        if hearing.level_mode == "corpus" and clip.level_db > -math.inf:
            level_db += clip.level_db - self._mean_level_db
        chance = derive_seed(self.seed, "narrowband", utterance, hearing.copy) / 2**63
        return Mixture(
            clip,
            self.sample_rate,
            level_db,
            spike_seed,
            noise,
            level_includes_noise=hearing.level_mode == "mixture",
            narrowband=chance < hearing.narrowband_share,
            degradation=hearing.degradation,
        )


def _deal_turns(clips: Sequence[Clip], *salt: str | int) -> list[int]:
    """A number for each clip, such that ``choices[number % len(choices)]`` is a random but even deal.

    It is even within each speaker, and no speaker's numbers depend on who else is in the corpus, so
    adding speakers leaves the cached features of the others valid.
    """
    by_speaker = defaultdict(list)
    for clip in clips:
        by_speaker[clip.speaker].append(clip.id)
    turns = {}
    for speaker, ids in by_speaker.items():
        shuffled = sorted(ids, key=lambda utterance: derive_seed(*salt, utterance))
        turns.update(
            {utterance: turn for turn, utterance in enumerate(shuffled, derive_seed(*salt, speaker))}
        )
    return [turns[clip.id] for clip in clips]
