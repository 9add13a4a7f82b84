"""Storing a run's results, and drawing its tables and report from them."""

import fnmatch
from collections.abc import Iterable, Sequence
from pathlib import Path

from aurfront.checks import check_choice, check_level
from aurfront.errors import InputError
from aurfront.experiment.records import Condition, Decode, Run, RunInfo
from aurfront.experiment.report.exports import write_tables, write_transcripts
from aurfront.experiment.report.markup import to_html, to_text
from aurfront.experiment.report.merge import merge_runs
from aurfront.experiment.report.study import Study
from aurfront.experiment.report.tables import level_table, snr_table
from aurfront.experiment.report.wording import SYNTHETIC, counted
from aurfront.experiment.scoring.storage import RUN_FILE, read_run, save_run
from aurfront.files import write_text

__all__ = ["Condition", "Decode", "Run", "RunInfo", "format_table", "read_run", "redraw", "write_run"]

REPORT_FILE = "report.html"
_DRAWN_LIST = ".drawn"


def write_run(out: str | Path, decodes: Iterable[Decode], info: RunInfo) -> Run:
    """Store the decodes in ``out``, with the CSV tables, trn files, plots and report.html."""
    run = Run(info, list(decodes))
    if not run.decodes:
        raise InputError("the run decoded nothing; give it at least one test utterance")
    save_run(Path(out), run)
    _write_report(Path(out), [Study(run)], pdf=False)
    return run


def format_table(run: Run) -> str:
    """The WER-against-SNR table as plain text, followed by the WER-against-level table of a level sweep."""
    return _format(Study(run))


def redraw(
    folders: Sequence[str | Path],
    out: str | Path,
    *,
    baselines: Sequence[str] = (),
    level_db: float | None = None,
    leave_out: str | None = None,
    pdf: bool = False,
) -> str:
    """Write the report of a finished run, or a comparison of several, into ``out``; return its tables.

    ``baselines``, ``level_db`` (of the headline figures) and ``leave_out`` (speakers, such as ``[0-4]*``;
    empty for none) replace the runs' own choices. ``pdf`` also saves each plot as a PDF. The stored
    runs are never changed.

    For example: ``print(redraw(["runs/a", "runs/b"], "runs/both", baselines=["mfcc"]))``.
    """
    named = _name_folders(folders)
    if (Path(out) / RUN_FILE).exists() and list(named.values()) != [Path(out).resolve()]:
        raise InputError(f"{out} holds a run whose report this would replace; choose another --out folder")
    changes = {
        "baselines": tuple(baselines) or None,
        "main_level_db": None if level_db is None else check_level(level_db),
        "tuning_speakers": leave_out and fnmatch.translate(leave_out),
    }
    changes = {key: value for key, value in changes.items() if value is not None}
    stored = {name: read_run(folder) for name, folder in named.items()}
    runs = merge_runs(
        {name: Run(run.info.model_copy(update=changes), run.decodes) for name, run in stored.items()}
    )
    if baselines:
        front_ends = {
            decode.condition.front_end for run in (*stored.values(), *runs) for decode in run.decodes
        }
        for name in baselines:
            check_choice("baseline", name, front_ends)
    studies = [Study(run, f"{number}-" if len(runs) > 1 else "") for number, run in enumerate(runs, 1)]
    _write_report(Path(out), studies, pdf=pdf)
    return "\n\n".join(map(_format, studies))


def _name_folders(folders: Sequence[str | Path]) -> dict[str, Path]:
    """Distinct folders, each under as many last parts of its path as tell them all apart."""
    paths = list(dict.fromkeys(Path(folder).resolve() for folder in folders))
    if not paths:
        raise InputError("there is no run to report on; give the --out folder of a finished run")
    depth = 1
    while len({path.parts[-depth:] for path in paths}) < len(paths):
        depth += 1
    return {"/".join(path.parts[-depth:]): path for path in paths}


def _write_report(out: Path, studies: Sequence[Study], *, pdf: bool) -> None:
    from aurfront.experiment.report.page import write_article  # loads matplotlib

    write_tables(out, studies)
    articles, drawn = [], []
    for study in studies:
        drawn += write_transcripts(out, study)
        article, plots = write_article(out, study, ("png", "pdf") if pdf else ("png",))
        articles.append(article)
        drawn += plots
    write_text(out / REPORT_FILE, to_html(articles))
    _remove_stale(out, drawn)


def _remove_stale(out: Path, drawn: Sequence[Path]) -> None:
    """Remove the plots and transcripts that an earlier report listed as its own, and this one has not."""
    listing = out / _DRAWN_LIST
    names = [path.relative_to(out).as_posix() for path in drawn]
    earlier = listing.read_text(encoding="ascii", errors="replace").split() if listing.exists() else []
    stale = set(earlier) - set(names)
    for path in (*out.glob("plots/*"), *out.glob("trn/*")):
        if path.relative_to(out).as_posix() in stale:
            path.unlink(missing_ok=True)
    write_text(listing, "\n".join(names) + "\n")


def _format(study: Study) -> str:
    info, left_out = study.scores.info, study.scores.left_out
    notes = [SYNTHETIC.lower()] if info.synthetic else []
    notes += [f"{counted(len(left_out), 'tuning speaker')} left out"] if left_out else []
    notes += [f"{counted(len(info.skipped), 'file')} skipped"] if info.skipped else []
    parts = [f"WER (%) against SNR on {info.corpus}" + (f" ({'; '.join(notes)})" if notes else "")]
    parts.append(to_text(snr_table(study)))
    if study.sweeps:
        parts += ["Mean WER (%) against speech level", to_text(level_table(study))]
    return "\n\n".join(parts).encode(errors="backslashreplace").decode()
