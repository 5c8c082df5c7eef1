"""Reading users' text files, however their editor saved them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from sweep import limits
from sweep.errors import InputError, suggestion

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A word with no ASCII letter in it, or UTF-8 amid bytes that are not.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\xc2\xc3][\x80-\xbf]")


def read_bytes(path: Path, limit: int = limits.TEXT_FILE_BYTES) -> bytes:
    try:
        if path.stat().st_size > limit:
            raise InputError(f"the file is larger than the limit of {limit // 10**6:,} MB.")
        return path.read_bytes()
    except FileNotFoundError:
        alike = [other.name for other in path.parent.glob(f"*{path.suffix}")] if path.suffix else []
        hint = suggestion(path.name, alike) if alike else "Check the name and the folder."
        raise InputError(f"there is no such file. {hint}") from None
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror}). Check the path.") from None


def decode(content: bytes, keeps_words: bool = True) -> str:
    """Text with "\\n" line ends, from Unicode in any encoding or else Windows-1252.

    Another code page would garble words, so it is refused if the reader `keeps_words`.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 4:
        odd, even = content[1:200:2].count(0), content[0:200:2].count(0)
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    legacy = (
        ["cp1252"] * (not _NOT_WESTERN.search(content)) if keeps_words else ["cp1252", "latin-1"]
    )
    for attempt in [encoding] if encoding else ["utf-8", *legacy]:
        try:
            text = content.decode(attempt)
        except UnicodeDecodeError:
            continue
        text = text.lstrip("\ufeff").rstrip("\x1a")
        return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    raise InputError("this is not text in a known encoding. Save it as UTF-8.")


def read_text(path: Path) -> str:
    return decode(read_bytes(path))


def parse_toml(text: str) -> dict[str, Any]:
    if not text.strip():
        raise InputError('the file is empty. "sweep init" writes examples to start from.')
    try:
        return tomllib.loads(_quote_foreign_keys(text.replace("\u00a0", " ")))
    except RecursionError:
        raise InputError("the brackets are nested too deeply. Flatten them.") from None
    except ValueError as error:
        raise InputError(_explain_toml(str(error), text)) from None


def _quote_foreign_keys(text: str) -> str:
    """Let `β1 = 0.3` stand unquoted, which TOML allows only for ASCII names."""
    if text.isascii():
        return text
    lines, in_string = text.split("\n"), False
    for i, line in enumerate(lines):
        key, equals, value = line.partition("=")
        if not in_string and equals and key.strip().isidentifier() and not key.isascii():
            lines[i] = f'"{key.strip()}" ={value}'
        in_string ^= (line.count('"""') + line.count("'''")) % 2 == 1
    return "\n".join(lines)


def _explain_toml(reason: str, text: str) -> str:
    number = reason.partition("(at line ")[2].partition(",")[0]
    lines = text.split("\n")
    shown = f"\n    {lines[int(number) - 1][:200]}" if number.isdecimal() else ""
    remedy = (
        "Give each key and table once."
        if "overwrite" in reason or "twice" in reason
        else 'Write key = value, with text and formulas in "straight quotes" and decimals as 0.5.'
    )
    return f"this is not valid TOML: {reason}. {remedy}{shown}"
