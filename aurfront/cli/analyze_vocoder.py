"""``aurfront analyze vocoder``."""

from pathlib import Path
from typing import Annotated

import typer

from aurfront.cli.analyze import Out, Seed, analysis_group
from aurfront.errors import InputError

_SIMULATED, _OWN = "Simulated responses", "Your own spikes"


def register(app: typer.Typer) -> None:
    analysis_group(app).command()(vocoder)


def vocoder(
    out: Out,
    window: Annotated[
        list[int] | None,
        typer.Option(metavar="MS", help="A smoothing window; repeatable. Default: seven, 1 to 200."),
    ] = None,
    max_shift_ms: Annotated[int, typer.Option(help="How far a neurogram may slide.")] = 100,
    repeats: Annotated[
        int | None, typer.Option(help="Responses to each token. Default: 5, or those in the file.")
    ] = None,
    features: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A row a label, and a column a phonetic feature.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Real words, in place of the synthetic syllables.", rich_help_panel=_SIMULATED
        ),
    ] = None,
    word: Annotated[
        list[str] | None,
        typer.Option(help="A word of --data to keep; repeatable.", rich_help_panel=_SIMULATED),
    ] = None,
    talkers: Annotated[int, typer.Option(help="In all.", rich_help_panel=_SIMULATED)] = 3,
    group_size: Annotated[
        int, typer.Option(help="Talkers who share templates.", rich_help_panel=_SIMULATED)
    ] = 3,
    bands: Annotated[
        list[int] | None,
        typer.Option(help="Vocoder bands; repeatable. Default: 1 and 4.", rich_help_panel=_SIMULATED),
    ] = None,
    envelope: Annotated[
        list[float] | None,
        typer.Option(
            metavar="HZ", help="A corner; repeatable. Default: 16 and 500.", rich_help_panel=_SIMULATED
        ),
    ] = None,
    carrier: Annotated[str, typer.Option(help="noise or tone.", rich_help_panel=_SIMULATED)] = "noise",
    cochlea: Annotated[str, typer.Option(help="human or guinea-pig.", rich_help_panel=_SIMULATED)] = "human",
    fiber: Annotated[str, typer.Option(help="hsr, msr or lsr.", rich_help_panel=_SIMULATED)] = "msr",
    fibers: Annotated[int, typer.Option(help="From 0.1 to 5 kHz.", rich_help_panel=_SIMULATED)] = 16,
    level: Annotated[
        float, typer.Option(metavar="DB", help="Of the vowel, in dB SPL.", rich_help_panel=_SIMULATED)
    ] = 70.0,
    seed: Seed = 0,
    spikes: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="A row a spike: label, trial, unit, time_s.", rich_help_panel=_OWN),
    ] = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="S", help="Of a trial. Default: to the last spike.", rich_help_panel=_OWN),
    ] = None,
) -> None:
    """How well neurograms tell vocoded speech apart, by smoothing window and by phonetic feature."""
    from aurfront.analysis.vocoding import recordings, sweep, tokens
    from aurfront.analysis.vocoding.nerve import Nerve
    from aurfront.analysis.vocoding.report import write_report
    from aurfront.data.corpora import load_corpus

    if spikes and (data or bands or envelope):
        raise InputError("--spikes brings its own conditions; drop --data, --bands and --envelope")
    if (word and not data) or (duration is not None and not spikes):
        raise InputError(
            "--word goes with --data, and --duration with --spikes; add the one or drop the other"
        )
    windows = window or sweep.WINDOWS_MS
    out.mkdir(parents=True, exist_ok=True)  # so that a bad folder is refused before the long work
    if spikes:
        heard = recordings.read_neurograms(spikes, duration_s=duration, repeats=repeats)
        classes = recordings.features_of(next(iter(heard.values())).classes, features)
        scores = sweep.score_recordings(heard, windows_ms=windows, max_shift_ms=max_shift_ms)
        title = f"Recordings in {spikes.name}"
    else:
        nerve = Nerve(
            cochlea=cochlea,
            fiber=fiber,
            fibers=fibers,
            repeats=Nerve.repeats if repeats is None else repeats,
            seed=seed,
        )
        corpus = load_corpus("auto", data, words=word or None) if data else None
        said = (
            tokens.corpus_tokens(corpus, talkers, level)
            if corpus
            else tokens.synthetic_tokens(talkers, level)
        )
        classes = recordings.features_of([token.label for token in said[0]], features)
        scores = sweep.score_vocoders(
            tokens.in_groups(said, group_size),
            nerve,
            bands=bands or sweep.BANDS,
            envelopes_hz=envelope or sweep.ENVELOPES_HZ,
            carrier=carrier,
            windows_ms=windows,
            max_shift_ms=max_shift_ms,
        )
        title = (
            f"{corpus.name if corpus else 'Synthetic /aCa/ syllables'}, {cochlea} cochlea, {carrier} carrier"
        )
    print(write_report(scores, classes, out, title=title))
