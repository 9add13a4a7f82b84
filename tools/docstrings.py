"""A Griffe extension that lets a docstring's doctests appear as code, with or without a heading."""

import re
import textwrap
from typing import Any

import griffe

_HEADING = re.compile(r"^Examples?:\n((?:(?: .*)?(?:\n|\Z))+)", re.MULTILINE)
_DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


class FenceDoctests(griffe.Extension):
    """Markdown would take ``>>>`` for three nested quotations."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = _HEADING.sub(lambda match: "\n" + textwrap.dedent(match[1]), obj.docstring.value)
            text = re.sub(r" *# doctest:.*", "", text)
            obj.docstring.value = _DOCTEST.sub(lambda match: f"\n```pycon\n{match[0]}\n```", text)
