"""What a recipe can say. docs/recipes.md describes each key."""

import math
import re
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from aurfront import limits
from aurfront.asr import AsrConfig
from aurfront.data.noise import check_snr

RECIPE_VERSION = 1
_MAX_COPIES = 100
_RUN_FOLDERS = ("cache", "models", "plots", "trn")
_THESIS_SNRS_DB = (math.inf, 20.0, 15.0, 10.0, 5.0, 0.0)
_RECOGNIZER_LISTS = ("lm_weights", "insertion_penalties")
_Item = TypeVar("_Item")


def _as_list(value: Any) -> Any:
    """Accept one item, or items between commas, as they are typed on a command line."""
    if isinstance(value, str):
        return [item.strip() for item in value.strip("[]").split(",") if item.strip()]
    return value if isinstance(value, list | tuple) else [value]


def _with_lists(options: Any) -> Any:
    """The recogniser's table, whose lists may be typed like any other."""
    if not isinstance(options, dict):
        return options
    return options | {key: _as_list(options[key]) for key in _RECOGNIZER_LISTS if key in options}


def _folded(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _check_folder(name: str) -> str:
    if not re.fullmatch(r"[\w-]{0,100}", name) or name.lower() in _RUN_FOLDERS:
        raise ValueError(f"give a name of letters, digits and '-', other than {', '.join(_RUN_FOLDERS)}")
    return name


_Folded = BeforeValidator(_folded)
_List = Annotated[
    tuple[_Item, ...], BeforeValidator(_as_list), AfterValidator(lambda items: tuple(dict.fromkeys(items)))
]
_Name = Annotated[str, _Folded]
_Level = Annotated[float, Field(ge=limits.MIN_LEVEL_DB, le=limits.MAX_LEVEL_DB)]
_Snr = Annotated[
    float,
    BeforeValidator(lambda value: math.inf if _folded(value) == "clean" else value),
    AfterValidator(check_snr),
]
_Seed = Annotated[int, Field(ge=0, lt=2**63)]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)


class CorpusSettings(_Table):
    layout: _Name = "auto"
    path: str | None = None
    options: dict[str, Any] = {}
    lexicon: str | None = None
    language_model: str | None = None
    sample_rate: int | None = Field(default=None, ge=limits.MIN_SAMPLE_RATE_HZ, le=limits.MAX_SAMPLE_RATE_HZ)
    skip_bad: bool = False
    credit: str = ""


class NoiseSettings(_Table):
    path: str | None = None
    test_only: _List[_Name] = ()
    hold_out: bool = True
    credit: str = ""


class SpeakerSettings(_Table):
    folds: int = Field(default=5, ge=2, le=limits.MAX_SWEEP_CELLS)
    use_corpus_split: bool = True
    test: str | None = None
    tuning_share: float = Field(default=0.1, gt=0, le=0.5)


class ReportSettings(_Table):
    baselines: _List[_Name] = ()
    main_level_db: _Level | None = None
    leave_out_speakers: str | None = None
    subsets: dict[str, _List[str]] = {}
    sii: bool = False


class Sweep(_Table):
    """Each combination of front end, back end, training and level, tested at each SNR."""

    front_ends: _List[_Name] = Field(default=("mfcc", "anf"), min_length=1)
    back_ends: _List[Annotated[Literal["mlp", "gmm"], _Folded]] = Field(default=("mlp",), min_length=1)
    training: _List[Annotated[Literal["clean", "multi"], _Folded]] = Field(default=("multi",), min_length=1)
    levels_db: _List[_Level] = ()
    train_level_db: _Level | None = None
    level_mode: Annotated[Literal["utterance", "corpus", "mixture"], _Folded] = "utterance"
    snrs_db: _List[_Snr] = Field(default=_THESIS_SNRS_DB, min_length=1)
    test_snr: Annotated[Literal["every", "one"], _Folded] = "every"
    test_noises: Annotated[Literal["all", "matched", "unseen"], _Folded] = "all"
    train_snrs_db: _List[_Snr] = Field(default=_THESIS_SNRS_DB, min_length=1)
    copies: int = Field(default=1, ge=1, le=_MAX_COPIES)
    narrowband_share: float = Field(default=0.0, ge=0, le=1)
    degradation: dict[str, Any] | None = None
    degrade_training: bool = True
    gaussianize: Annotated[Literal["except-mel", "all", "none"], _Folded] = "except-mel"
    words: _List[str] = ()
    only_folds: _List[Annotated[int, Field(ge=1)]] = ()
    training_seed: _Seed = 0
    final_model: bool = False
    label: _Name = ""
    folder: Annotated[str, AfterValidator(_check_folder)] = ""
    recognizer: Annotated[AsrConfig, BeforeValidator(_with_lists)] = AsrConfig.model_validate({})


class Recipe(Sweep):
    """An experiment. Its own sweep keys are shared by its ``sweeps``; with none, it is the only sweep."""

    version: Literal[1] = 1
    title: str = ""
    seed: _Seed = 0
    corpus: CorpusSettings = CorpusSettings()
    noise: NoiseSettings = NoiseSettings()
    speakers: SpeakerSettings = SpeakerSettings()
    report: ReportSettings = ReportSettings()
    define: dict[_Name, dict[str, Any]] = {}
    sweeps: tuple[dict[str, Any], ...] = ()
    versions: dict[str, str] = {}
    """What a finished run ran on: a record, with no effect."""
