"""Draw a noisy sentence in a normal, an impaired and an implanted ear, with the words that each one hears.

    python examples/three_listeners.py 1462-170142-0022.flac

The README's picture is that file of LibriSpeech's dev-clean. This needs the extra "pretrained".
"""

import sys
from textwrap import shorten

import numpy as np
import soundfile
import torch
from matplotlib.figure import Figure

import aurfront
from aurfront.data.acoustics.noise import NoiseBank, mix
from aurfront.ear import CF_HZ, EarParams
from aurfront.ear.implant import Implant
from aurfront.ear.level import set_level
from aurfront.transforms import Neurogram

SNR_DB = 0
LISTENERS = {"normal": "Normal hearing", "N3": "A moderate loss", "implant": "A cochlear implant"}


def nerve(listener, pressure, rate):
    """Spikes/s, (channel, frame)."""
    if listener == "implant":
        return Implant().rates(pressure, rate)
    ear = Neurogram(rate, level_db=None, params=EarParams.human().with_audiogram(listener))
    return ear(torch.from_numpy(pressure)).numpy()


def main(audio):
    speech, rate = soundfile.read(audio)
    noise = NoiseBank.generated().segment("speech-shaped", len(speech), rate, part="test")
    speech = mix(speech, noise, rate, SNR_DB)
    pressure = set_level(speech, rate, 65)
    figure = Figure(figsize=(9, 4.8), dpi=110, layout="constrained")
    for axes, (listener, title) in zip(figure.subplots(3, sharex=True), LISTENERS.items(), strict=True):
        rates, heard = nerve(listener, pressure, rate), aurfront.Listener(listener).transcribe(speech, rate)
        print(f"{listener}: {heard}")
        image = axes.pcolormesh(np.arange(rates.shape[1]) / 100, CF_HZ / 1000, rates, vmin=0, cmap="magma")
        axes.set(yscale="log", ylim=(0.15, 8), ylabel="kHz")
        axes.set_yticks([0.25, 1, 4], ["0.25", "1", "4"])
        axes.minorticks_off()
        axes.set_title(f"{title}: “{shorten(heard, 90)}”", loc="left", fontsize="medium", parse_math=False)
        figure.colorbar(image, label="Spikes/s", pad=0.01)
    axes.set(xlabel="Time (s)")
    figure.savefig("three_listeners.png")


if __name__ == "__main__":
    main(*sys.argv[1:2])
