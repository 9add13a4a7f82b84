"""Users' text files, read as people really save them. Every text format enters through here."""

import codecs
import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from aurfront.errors import InputError

MAX_TEXT_BYTES = 2**30  # ten million manifest rows

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PUNCTUATION = '.,;?!"“”„«»¿¡…。'
_DELIMITERS = ",;\t|"
_MAX_ROWS_ABOVE_HEADER = 20


class Row(dict[str, str]):
    """A table's row by column name. ``where`` names its file and line, for messages."""

    def __init__(self, cells: Mapping[str, str], where: str) -> None:
        super().__init__(cells)
        self.where = where

    def number(self, column: str) -> float:
        """A cell as a finite number. A decimal comma counts, unless it could be a thousands separator."""
        cell = self[column].replace("\N{MINUS SIGN}", "-")
        if not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
            cell = cell.replace(",", ".")
        if not re.fullmatch(r"[-+]?(\d{1,99}\.?\d*|\.\d+)([eE][-+]?0?\d{1,2})?", cell):
            raise InputError(f"{self.where}: {column} is {self[column]!r}; write a plain number such as 1.25")
        return float(cell)


def normalize_word(word: str) -> str:
    """The spelling under which words are compared: lower case, composed (NFC), with a plain apostrophe."""
    return unicodedata.normalize("NFC", word.strip().lower()).replace("’", "'")


def split_words(text: str, *, prose: bool = False) -> tuple[str, ...]:
    """A transcript's normalised words, without Sphinx's sentence and pause marks.

    ``prose`` also loses the punctuation around its words. Toolkits' transcripts keep it, as in A. or !SIL.
    """
    words = (word.strip(_PUNCTUATION if prose else "") for word in normalize_word(text).split())
    return tuple(word for word in words if word not in ("", "<s>", "</s>", "<sil>"))


def read_text(path: str | Path) -> str:
    """A file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, with every line end as ``\\n``.

    Legacy code pages cannot be told apart, so they are refused and not guessed.
    """
    try:
        if Path(path).stat().st_size > MAX_TEXT_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_TEXT_BYTES:,} bytes of text; split it")
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; check the path") from None
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: not {encoding.upper()} text; save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text in UTF-8")
    # Files joined with `cat` carry marks in the middle, and DOS tools end a file with Ctrl-Z.
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def read_lines(path: str | Path) -> Iterator[tuple[str, str]]:
    """Each line that is not blank, trimmed, as (its file and number for messages, its text)."""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.strip():
            yield f"{path}, line {number}", line.strip()


def column_names(headers: Iterable[str], aliases: Mapping[str, str] | None = None) -> list[str]:
    """Headers in lower case with underscores for spaces. Of ``aliases``, the first to fill a gap applies."""
    names = ["_".join(normalize_word(header).split()) for header in headers]
    for alias, name in (aliases or {}).items():
        if alias in names and name not in names:
            names[names.index(alias)] = name
    return names


def read_table(
    path: str | Path, required: Sequence[str] = (), *, aliases: Mapping[str, str] | None = None
) -> list[Row]:
    """The rows of a CSV file, as trimmed text under the headers' `column_names`.

    Commas, semicolons, tabs or bars may separate the cells. The header is the first row that has every
    ``required`` column, so titles above it are passed over, as are blank rows and repeats of the header.
    """
    text = read_text(path)
    delimiter, header_line, header = _find_header(text, path, required, aliases)
    names = column_names(header, aliases)
    for name in required:
        if names.count(name) > 1:
            raise InputError(f"{path}, line {header_line}: two columns give {name!r}; remove or rename one")
    rows = []
    for line, cells in _records(text, delimiter, path, after_line=header_line):
        where = f"{path}, line {line}"
        if any(cells[len(names) :]):
            raise InputError(
                f"{where}: {len(cells)} cells under {len(names)} headers; "
                f"put quotation marks around text that contains {delimiter!r}"
            )
        if cells != header:
            pairs = itertools.zip_longest(names, cells, fillvalue="")
            rows.append(Row({name: cell for name, cell in pairs if name}, where))
    return rows


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero high bytes of its spaces, digits and Latin letters.
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _records(
    text: str, delimiter: str, path: str | Path, *, after_line: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, as (its first line, its trimmed cells)."""
    lines = itertools.islice(io.StringIO(text), after_line, None)
    # A last empty line shows up a quotation mark left open, which would otherwise swallow the later rows.
    reader = csv.reader(itertools.chain(lines, ["\0"]), delimiter=delimiter, skipinitialspace=True)
    line = after_line + 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                raise csv.Error
            if any(cell.strip() for cell in cells):
                yield line, [cell.strip() for cell in cells]
            line = after_line + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, line {line}: a quotation mark is never closed; close or remove it"
        ) from None


def _find_header(
    text: str, path: str | Path, required: Sequence[str], aliases: Mapping[str, str] | None
) -> tuple[str, int, list[str]]:
    """The delimiter, line and cells of the first row with the required columns, or else the widest row."""
    candidates = []
    top = itertools.islice(
        ((n, s) for n, s in enumerate(io.StringIO(text), 1) if s.strip()), _MAX_ROWS_ABOVE_HEADER
    )
    for (line, content), delimiter in itertools.product(top, _DELIMITERS):
        cells = next(
            csv.reader([content[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True)
        )
        names = set(column_names(cells, aliases)) - {""}
        found = len(names.intersection(required))
        rank = (found, -line, len(names)) if found else (0, sum(bool(cell.strip()) for cell in cells), -line)
        candidates.append((rank, delimiter, line, [cell.strip() for cell in cells], names))
    if not candidates:
        raise InputError(f"{path} is empty; it needs a header row and at least one row below")
    _, delimiter, line, header, names = max(candidates, key=lambda candidate: candidate[0])
    missing = [name for name in required if name not in names]
    if missing:
        raise InputError(
            f"{path} has no column {missing[0]!r} (line {line} reads {delimiter.join(header)[:80]!r}); "
            f"give it a header row with {', '.join(required)}"
        )
    return delimiter, line, header
