"""The measurements as Markdown."""

from collections.abc import Iterable, Mapping, Sequence

from aurfront.benchmark.race import DEFAULT, EXPECTED, FULL_SIZE, MFCC, RIVAL, ROBUST
from aurfront.benchmark.run import FULL, Measurements
from aurfront.benchmark.stages import VECTOR_OPERATIONS, limit_ms
from aurfront.features.front_end import DEFAULT_LEVEL_DB

# Times as fast as brucezilany: the least that is acceptable, if there is such a floor, and the aim.
_SPEED_TARGETS = {EXPECTED: (100, 200), DEFAULT: (30, 70), FULL_SIZE: (55,)}
_TWO_CORE_GAIN, _LONG_OVER_SHORT, _EXTRA_MB, _FIRST_S = 1.8, 11, 100, 1
_ROBUST_OVER_DEFAULT = 2


def format_report(measured: Measurements) -> str:
    """What was run, then the targets, the whole transforms and the stages."""
    notes = [
        f"{measured.machine}.",
        f"Sounds: {measured.speech} and white noise, at {DEFAULT_LEVEL_DB:g} dB.",
    ]
    if measured.effort != FULL:
        notes.append("A quick run: the figures are rough, and `brucezilany` is scaled up from fewer CFs.")
    if RIVAL not in measured.speech_costs:
        notes.append("`brucezilany` is not installed; `pip install 'aurfront[bench]'` adds the comparison.")
    peak = f"The core's peak is {measured.operations_per_s / 1e9:.2f} × 10⁹ operations on 16 lanes a second."
    return "\n\n".join(["\n".join(notes), _targets(measured), _costs(measured), peak, _stages(measured)])


def format_front_ends(costs: Mapping[str, float]) -> str:
    """The cost of each front end, and its share of the default's."""
    rows = [(name, _figure(ms), f"{ms / costs[DEFAULT]:.2f}") for name, ms in costs.items()]
    return _table(("Front end", "CPU ms a second of sound", "Cost over the default's"), rows)


def _targets(measured: Measurements) -> str:
    rows = []

    def add(work: str, target: str, shown: str, met: bool | None) -> None:
        rows.append((work, target, *(("–", "not measured") if met is None else (shown, _verdict(met)))))

    both = (measured.speech_costs, measured.noise_costs)
    for work, targets in _SPEED_TARGETS.items():
        ratios = [costs[RIVAL] / costs[work] for costs in both if RIVAL in costs]
        shown = "; ".join(
            f"{x:.0f} on {sound}" for x, sound in zip(ratios, ("speech", "noise"), strict=False)
        )
        for least in targets:
            add(work, f"{least} times `brucezilany`", shown, min(ratios) >= least if ratios else None)

    share = max(costs[ROBUST] / costs[DEFAULT] for costs in both)
    target = f"At most {_ROBUST_OVER_DEFAULT} times the default's cost"
    add(ROBUST, target, f"{share:.2f}", share <= _ROBUST_OVER_DEFAULT)

    passes, gain = measured.cochlea_passes, measured.two_core_gain
    first_s, first_cpu_s, growth, extra_mb = measured.probe
    add("Three fibre types and octopus cells", "1 pass through the cochlea", str(passes), passes == 1)
    met = None if gain is None else gain >= _TWO_CORE_GAIN
    shown = f"{gain or 0:.2f} (pure arithmetic: {measured.two_core_ceiling:.2f})"
    add("A batch on two cores", f"{_TWO_CORE_GAIN} times one core", shown, met)
    long = f"A {measured.effort.long_s:g} s clip"
    target = f"At most {_LONG_OVER_SHORT} times the time of {measured.effort.long_s / 10:g} s"
    add(long, target, f"{growth:.1f}", growth <= _LONG_OVER_SHORT)
    met = None if extra_mb is None else extra_mb < _EXTRA_MB
    add(long, f"Under {_EXTRA_MB} MB beyond input and output", f"{extra_mb or 0:.0f} MB", met)
    target = f"Under {_FIRST_S} s beyond the imports"
    shown = f"{first_s:.2f} s ({first_cpu_s:.2f} s of CPU)"
    add("First features in a new process", target, shown, first_s < _FIRST_S)
    return _table(("Work", "Target", "Measured", "Verdict"), rows)


def _costs(measured: Measurements) -> str:
    speech, noise = measured.speech_costs, measured.noise_costs
    rows = [
        (work, *map(_figure, (ms, noise[work], 1e3 / ms, ms / speech[MFCC]))) for work, ms in speech.items()
    ]
    return _table(
        ("CPU ms a second of sound", "Speech", "Noise", "Times real time", "Cost over MFCC's"), rows
    )


def _stages(measured: Measurements) -> str:
    rows = []
    for stage, ms in measured.speech_stages.items():
        against_limit = ["–"] * 3
        if stage in VECTOR_OPERATIONS:
            least = limit_ms(stage, measured.operations_per_s)
            against_limit = [f"{VECTOR_OPERATIONS[stage]:,}", _figure(least), _figure(ms / least)]
        rows.append((stage, _figure(ms), _figure(measured.noise_stages[stage]), *against_limit))
    header = (
        "CPU ms a second of sound",
        "Speech",
        "Noise",
        "Operations a sample",
        "Limit",
        "Speech over limit",
    )
    return _table(header, rows)


def _verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Markdown whose columns line up in a terminal too."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
