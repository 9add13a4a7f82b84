"""A listener's name, as users type it: an audiogram's name or file with any hearing aid, or an implant."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from aurfront.data.hearing.audiograms import is_in
from aurfront.support.errors import InputError, unknown

IMPLANT, PRESCRIPTION = "implant", "nal-r"


class ListenerName(NamedTuple):
    """``ear`` is None for an implant. ``aid`` is in lower case, and empty if none is worn."""

    ear: str | None
    aid: str


def parse_listener(name: str, folder: Path, own_aids: Iterable[str] = ()) -> ListenerName:
    """Split ``EAR+AID``. A file in ``folder`` or in the working directory may have a plus in its name."""
    aids = {PRESCRIPTION, *map(str.lower, own_aids)}
    ear, plus, aid = (part.strip() for part in name.rpartition("+"))
    if not plus or aid.lower() not in aids:
        if plus and not Path(aid).suffix and not names_file(name, folder):
            raise unknown("hearing aid", aid, aids)
        ear, aid = name.strip(), ""
    if not ear:
        raise InputError("the listener has no name; give normal, or an audiogram's name or file")
    if ear.lower() != IMPLANT or (folder / ear).is_file():
        return ListenerName(ear, aid.lower())
    if aid:
        raise InputError(f"an implant takes no hearing aid; leave out +{aid}")
    return ListenerName(None, "")


def names_file(ear: str, folder: Path) -> bool:
    """Whether ``ear`` picks from a file in ``folder``, or from one in the working directory."""
    return is_in(folder, ear) or is_in(Path(), ear)


def located(ear: str, folder: Path) -> str:
    """``ear`` for `load_audiogram`. A file is sought in ``folder`` first."""
    return str(folder / ear) if is_in(folder, ear) else ear
