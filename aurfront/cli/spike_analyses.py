"""``aurfront analyze information``, ``spikes`` and ``rate-level``."""

from pathlib import Path
from typing import Annotated

import typer

from aurfront.cli.analyze import Out, Seed, analysis_group
from aurfront.errors import InputError

_OWN = "Your own spikes"
Audio = Annotated[Path | None, typer.Option(metavar="FILE", help="A sound in place of the built-in one.")]
Recording = Annotated[
    Path | None,
    typer.Option(
        "--spikes", metavar="CSV", help="A row a spike: trial, and time_s or time_ms.", rich_help_panel=_OWN
    ),
]
Duration = Annotated[
    float | None,
    typer.Option(metavar="S", help="Of a trial. Default: up to the last spike.", rich_help_panel=_OWN),
]
Unit = Annotated[
    str | None, typer.Option(metavar="NAME", help="The unit, if the file has several.", rich_help_panel=_OWN)
]


def register(app: typer.Typer) -> None:
    for command in (information, spikes, rate_level):
        analysis_group(app).command()(command)


def information(
    out: Out,
    cell: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A fibre or cell type; repeatable. Default: hsr and three cells."),
    ] = None,
    cf: Annotated[
        list[float] | None, typer.Option(metavar="HZ", help="A CF; repeatable. Default: 260 and 1500.")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="resolution, word, trials, cf or snr; repeatable. Default: all."),
    ] = None,
    snr: Annotated[
        list[float] | None, typer.Option(metavar="DB", help="An SNR; repeatable. Default: 30, 20, 10 and 0.")
    ] = None,
    trials: Annotated[
        int | None, typer.Option(help="Repeats of the stimulus. Default: 2000, or those in the file.")
    ] = None,
    sweep_trials: Annotated[int, typer.Option(help="Repeats at each point of the CF and SNR sweeps.")] = 960,
    word_ms: Annotated[float, typer.Option(help="A word's duration, where that is not swept.")] = 4.0,
    resolution_ms: Annotated[float, typer.Option(help="The bin of the CF and SNR sweeps.")] = 1.0,
    counts: Annotated[bool, typer.Option("--counts", help="Letters are spike counts, not 0 or 1.")] = False,
    vowel: Annotated[str, typer.Option(help="The built-in synthetic vowel: ei or i.")] = "ei",
    audio: Audio = None,
    level: Annotated[float, typer.Option(metavar="DB", help="The A-weighted level in dB SPL.")] = 75.0,
    seed: Seed = 0,
    recording: Recording = None,
    duration: Duration = None,
    unit: Unit = None,
) -> None:
    """The information in spike trains, by the direct method."""
    from aurfront.analysis.information_report import undersampling_warning, write_information
    from aurfront.analysis.information_sweeps import Study, built_in_vowel
    from aurfront.analysis.sounds import read_stimulus
    from aurfront.analysis.spike_files import read_spike_times

    _check_source(recording, duration, unit, audio=audio, cell=cell, cf=cf, snr=snr)
    study = Study(
        cells=cell or Study.cells,
        cfs_hz=cf or Study.cfs_hz,
        snrs_db=snr or Study.snrs_db,
        sweeps=sweep or Study.sweeps,
        trials=Study.trials if trials is None else trials,
        sweep_trials=sweep_trials,
        word_ms=word_ms,
        resolution_ms=resolution_ms,
        binary=not counts,
        seed=seed,
    )
    out.mkdir(parents=True, exist_ok=True)  # so that a bad folder is refused before the long work
    if recording:
        points = study.of_recording(
            read_spike_times(recording, duration_s=duration, trials=trials, unit=unit)
        )
    else:
        points = study.of_sound(read_stimulus(audio, level) if audio else built_in_vowel(vowel, level))
    print(write_information(points, out))
    if warning := undersampling_warning(points):
        typer.echo(f"Warning: {warning}", err=True)


def spikes(
    out: Out,
    model: Annotated[str, typer.Option(help="The fibre model: cheveigne, wang or quantal.")] = "cheveigne",
    fiber: Annotated[str, typer.Option(help="The fibre type: hsr, msr or lsr.")] = "hsr",
    frequency: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="Of the period histogram, and of the built-in tone (default: 500)."),
    ] = None,
    cf: Annotated[
        float | None, typer.Option(metavar="HZ", help="The fibre's CF. Default: the frequency, or 500.")
    ] = None,
    trials: Annotated[
        int | None, typer.Option(help="Repeats of the stimulus. Default: 1000, or those in the file.")
    ] = None,
    audio: Audio = None,
    level: Annotated[
        float, typer.Option(metavar="DB", help="dB SPL at the eardrum; A-weighted for a file.")
    ] = 60.0,
    pst_bin_ms: Annotated[float | None, typer.Option(help="Default: about a hundredth of a trial.")] = None,
    interval_bin_ms: Annotated[float, typer.Option(help="The bin of the interval histograms.")] = 0.125,
    longest_ms: Annotated[float, typer.Option(help="The longest interval shown.")] = 15.0,
    seed: Seed = 0,
    recording: Recording = None,
    duration: Duration = None,
    unit: Unit = None,
) -> None:
    """PST, period and interval histograms, and the fall of synchrony with frequency."""
    from aurfront.analysis import spike_report as report
    from aurfront.analysis.sounds import read_stimulus
    from aurfront.analysis.spike_files import read_spike_times, write_spike_times

    _check_source(recording, duration, unit, audio=audio, cf=cf)
    if recording:
        trains = read_spike_times(recording, duration_s=duration, trials=trials, unit=unit)
    else:
        tone_hz = 500.0 if frequency is None else frequency
        sound = read_stimulus(audio, level) if audio else report.tone_burst(frequency := tone_hz, level)
        cf, trials = tone_hz if cf is None else cf, 1000 if trials is None else trials
        trains = report.respond(sound, cf, trials, fiber=fiber, model=model, seed=seed)
    summary = report.write_histograms(
        trains,
        out,
        frequency_hz=frequency,
        pst_bin_ms=pst_bin_ms,
        interval_bin_ms=interval_bin_ms,
        longest_ms=longest_ms,
    )
    if not recording:
        write_spike_times(out / "spike-times.csv", trains)
        report.write_synchrony(report.synchrony_by_frequency(seed=seed), out)
    print(summary)


def rate_level(
    out: Out,
    rates: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Your own curves: level_db, spikes_per_s and optionally fiber."),
    ] = None,
    cf: Annotated[float, typer.Option(metavar="HZ", help="The CF of our fibres, and of the tone.")] = 4000.0,
    exponents: Annotated[bool, typer.Option("--exponents", help="Also fit the three exponents.")] = False,
) -> None:
    """Fit the Sachs-Abbas rate-level function, with subset selection."""
    from aurfront.analysis.rate_level_report import read_curves, simulate_curves, write_rate_level

    print(write_rate_level(read_curves(rates) if rates else simulate_curves(cf), out, exponents=exponents))


def _check_source(
    recording: Path | None, duration: float | None, unit: str | None, **simulated: object
) -> None:
    """Refuse options that would be ignored."""
    for name, value in (simulated if recording else {"duration": duration, "unit": unit}).items():
        if value not in (None, []):
            raise InputError(f"--{name} has no effect {'with' if recording else 'without'} --spikes; drop it")
