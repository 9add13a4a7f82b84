"""The measurements as Markdown."""

from collections.abc import Iterable, Mapping, Sequence

from aurfront.benchmark.race import DEFAULT, MFCC, RIVAL
from aurfront.benchmark.run import FULL, Measurements
from aurfront.features.front_end import DEFAULT_LEVEL_DB

_COST = "CPU ms per second of sound"


def format_report(measured: Measurements) -> str:
    """What was run, then the costs of whole transforms, of stages and of larger jobs."""
    notes = [
        f"{measured.machine}.",
        f"Sounds: {measured.speech} and white noise, at {DEFAULT_LEVEL_DB:g} dB.",
    ]
    if measured.effort != FULL:
        notes.append("A quick run: the figures are rough, and `brucezilany` is scaled up from fewer CFs.")
    if RIVAL not in measured.speech_costs:
        notes.append("`brucezilany` is not installed; `pip install 'aurfront[bench]'` adds the comparison.")
    return "\n\n".join(["\n".join(notes), _transforms(measured), _stages(measured), _jobs(measured)])


def format_front_ends(costs: Mapping[str, float]) -> str:
    """The cost of each front end, and its ratio to the default's."""
    rows = [(name, _figure(ms), f"{ms / costs[DEFAULT]:.2f}") for name, ms in costs.items()]
    return _table(("Front end", _COST, "Cost over the default's"), rows)


def _transforms(measured: Measurements) -> str:
    speech, noise = measured.speech_costs, measured.noise_costs
    rows = []
    for work, ms in speech.items():
        ratio = _figure(speech[RIVAL] / ms) if RIVAL in speech else "–"
        rows.append((work, *map(_figure, (ms, noise[work], 1e3 / ms, ms / speech[MFCC])), ratio))
    return _table(
        (_COST, "Speech", "Noise", "Times real time", "Cost over MFCC's", "Times `brucezilany`"), rows
    )


def _stages(measured: Measurements) -> str:
    speech, noise = measured.speech_stages, measured.noise_stages
    return _table((_COST, "Speech", "Noise"), [(x, _figure(speech[x]), _figure(noise[x])) for x in speech])


def _jobs(measured: Measurements) -> str:
    first_s, growth, extra_mb = measured.probe
    gain, long_s = measured.two_core_gain, measured.effort.long_s
    rows = [
        ("Speed of a batch on two cores", gain and f"{gain:.2f} times one core's"),
        (f"Time for a {long_s:g} s clip", f"{growth:.1f} times that for {long_s / 10:g} s"),
        ("Its memory beyond input and output", None if extra_mb is None else f"{extra_mb:.0f} MB"),
        ("First features in a new process", f"{first_s:.2f} s beyond the imports"),
    ]
    return _table(("Default features", "Measured"), [(job, shown or "not measured") for job, shown in rows])


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Markdown whose columns line up in a terminal too."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
