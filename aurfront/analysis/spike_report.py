"""The histograms of one neuron, and the fall of synchrony with frequency, as tables and figures."""

from pathlib import Path

import numpy as np

from aurfront.analysis import spike_measures as measures
from aurfront.analysis.generator import fiber_spikes, generate_spikes, half_wave_synchrony
from aurfront.checks import check_positive
from aurfront.data import stimuli
from aurfront.ear import SAMPLE_RATE_HZ, SpikeTrains, nearest_channel, simulate
from aurfront.files import write_csv
from aurfront.plotting import new_figure, save_figure

SYNCHRONY_FREQUENCIES_HZ = (125, 250, 500, 1000, 1500, 2000, 3000, 4000, 5000, 6000, 7000)

_TONE_S, _SETTLING_S, _LEVEL_DB = 0.2, 0.04, 60.0
_PEAK_RATE = 600.0  # spikes/s; gives the sustained 150 spikes/s that the report aims for
_SYNCHRONY_FIBERS = 1000
_OCTAVES_HZ = (125, 250, 500, 1000, 2000, 4000, 8000)
_PST_BINS = 100  # the default bin is the whole number of milliseconds that gives no more than these
_PANELS = {
    "pst": ("Post-stimulus time", "Time"),
    "interval": ("First-order intervals", "Interval"),
    "all-order": ("All-order intervals", "Interval"),
    "period": ("Period", "Phase"),
}
_SYNCHRONY_LABELS = {
    "half_wave_theory": "Half-wave sine and jitter: theory",
    "half_wave_cheveigne": "Half-wave sine, de Cheveigné's generator",
    "ear_wang": "Our ear, its own fibres",
    "ear_cheveigne": "Our ear, de Cheveigné's generator",
}


def tone_burst(frequency_hz: float, level_db: float = _LEVEL_DB) -> np.ndarray:
    """0.2 s of a tone, in pascals at 48 kHz."""
    return stimuli.tone(frequency_hz, _TONE_S, level_db=level_db)


def respond(
    pressure: np.ndarray, cf_hz: float, trials: int, *, fiber: str = "hsr", model: str = "wang", seed: int = 0
) -> SpikeTrains:
    """A fibre's trials for a sound at the eardrum. The quantal model has no offset adaptation."""
    response = simulate(
        pressure,
        SAMPLE_RATE_HZ,
        outer_ear=False,
        offset_adaptation=model != "quantal",
        fiber=fiber,
        channels=[nearest_channel(cf_hz)],
    )
    return fiber_spikes(response, trials, model=model, seed=seed)


def synchrony_by_frequency(*, seed: int = 0) -> dict[str, np.ndarray]:
    """Vector strength at each of ``SYNCHRONY_FREQUENCIES_HZ``. The ear hears 60 dB SPL at the nearest CF."""
    rows = []
    for frequency_hz in SYNCHRONY_FREQUENCIES_HZ:
        tone = tone_burst(frequency_hz)
        drive = _PEAK_RATE * np.maximum(tone / tone.max(), 0)
        responses = [
            generate_spikes(drive, _SYNCHRONY_FIBERS, seed=seed),
            *(
                respond(tone, frequency_hz, _SYNCHRONY_FIBERS, model=m, seed=seed)
                for m in ("wang", "cheveigne")
            ),
        ]
        steady = (measures.between(trains, _SETTLING_S) for trains in responses)
        rows.append([measures.vector_strength(trains, frequency_hz) for trains in steady])
    curves = (half_wave_synchrony(SYNCHRONY_FREQUENCIES_HZ), *np.transpose(rows))
    return dict(zip(_SYNCHRONY_LABELS, curves, strict=True))


def write_synchrony(curves: dict[str, np.ndarray], out: str | Path) -> None:
    """Write synchrony.csv and synchrony.png."""
    columns = (curve.round(4).tolist() for curve in curves.values())
    rows = zip(SYNCHRONY_FREQUENCIES_HZ, *columns, strict=True)
    write_csv(Path(out) / "synchrony.csv", ("frequency_hz", *curves), rows)
    figure = new_figure(6, 3.6)
    axes = figure.subplots()
    for name, curve in curves.items():
        style = "k:" if name == "half_wave_theory" else "o-"
        axes.semilogx(SYNCHRONY_FREQUENCIES_HZ, curve, style, markersize=4, label=_SYNCHRONY_LABELS[name])
    axes.set(xlabel="Frequency (Hz)", ylabel="Vector strength", ylim=(0, 1))
    axes.set_xticks(_OCTAVES_HZ, [str(tick) for tick in _OCTAVES_HZ])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, fontsize="small")
    save_figure(figure, Path(out) / "synchrony.png")


def write_histograms(
    trains: SpikeTrains,
    out: str | Path,
    *,
    frequency_hz: float | None = None,
    pst_bin_ms: float | None = None,
    interval_bin_ms: float = 0.125,
    longest_ms: float = 15.0,
) -> str:
    """Write histograms.csv and histograms.png, and return a summary. A period histogram needs a frequency."""
    if pst_bin_ms is None:
        pst_bin_ms = float(np.ceil(1e3 * trains.duration / _PST_BINS))
    bin_s = check_positive("interval_bin_ms", interval_bin_ms) / 1e3
    longest_s = check_positive("longest_ms", longest_ms) / 1e3
    histograms = {
        "pst": measures.pst_histogram(trains, check_positive("pst_bin_ms", pst_bin_ms) / 1e3),
        "interval": measures.interval_histogram(trains, bin_s, longest_s=longest_s),
        "all-order": measures.all_order_histogram(trains, bin_s, longest_s=longest_s),
    }
    lines = [f"trials: {len(trains)} of {trains.duration:g} s", f"spikes/s: {trains.rates().mean():.1f}"]
    if frequency_hz is not None:
        histograms["period"] = measures.period_histogram(trains, frequency_hz, bins=24)
        lines += [
            f"vector strength at {frequency_hz:g} Hz: {measures.vector_strength(trains, frequency_hz):.3f}",
            f"entrainment index: {measures.entrainment_index(trains, frequency_hz):.3f}",
        ]

    rows: list[tuple[object, ...]] = []
    figure = new_figure(8, 5)
    for i, (name, histogram) in enumerate(histograms.items(), 1):
        unit, edges = ("cycles", histogram.edges) if name == "period" else ("ms", 1e3 * histogram.edges)
        columns = (edges[:-1].round(9), edges[1:].round(9), histogram.counts, histogram.rate.round(3))
        rows += ((name, unit, *row) for row in zip(*(column.tolist() for column in columns), strict=True))
        title, quantity = _PANELS[name]
        axes = figure.add_subplot(2, 2, i, title=title, xlabel=f"{quantity} ({unit})", ylabel="Spikes/s")
        axes.stairs(histogram.rate, edges, fill=True)
        axes.set_xlim(0, edges[-1])
    write_csv(
        Path(out) / "histograms.csv", ("histogram", "unit", "from", "to", "count", "spikes_per_s"), rows
    )
    save_figure(figure, Path(out) / "histograms.png")
    return "\n".join(lines)
