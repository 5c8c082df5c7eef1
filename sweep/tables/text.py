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

_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})
_BACKSLASH = "Between double quotes, a backslash starts an escape."
_DERIVATIVE_KEY = re.compile(
    r"\s*(?:d\(?(\w+?)\)?\s*/\s*dt|(\w+)(?:['\u2032\u2019]|\([t0]\)))\s*=(.*)"
)


def refuse_escapes(path: str) -> None:
    """For a path that was not found: "C:\\new" is valid TOML, and holds a line break."""
    if (typed := path.translate(_ESCAPES)) != path:
        typed = re.sub(r"^.*[/\\](?=[A-Za-z]:)", "", typed)
        raise InputError(f"there is no such file. {_BACKSLASH} Write '{typed}'.")


def read_bytes(path: Path, limit: int = limits.TEXT_FILE_BYTES) -> bytes:
    try:
        if path.stat().st_size > limit:
            raise InputError(f"the file is larger than the limit of {limit // 10**6:,} MB.")
        return path.read_bytes()
    except FileNotFoundError:
        refuse_escapes(str(path))
        alike = [other.name for other in path.parent.glob(f"*{path.suffix}")] if path.suffix else []
        hint = suggestion(path.name, alike) if alike else "Check the name and the folder."
        raise InputError(f"there is no such file. {hint}") from None
    except OSError as error:
        refuse_escapes(str(path))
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
    if "overwrite" in reason or "twice" in reason:
        return f"this is not valid TOML: {reason}. Give each key and table once.{shown}"
    remedy = _remedy(lines, int(number) - 1 if number.isdecimal() else len(lines) - 1)
    return f"this is not valid TOML: {reason}. {remedy}{shown}"


def _remedy(lines: list[str], at: int) -> str:
    line, following = lines[at][:500], "".join(lines[at + 1 : at + 2])
    before = "".join(lines[max(at - 1, 0) : at])
    if key := _DERIVATIVE_KEY.fullmatch(line):
        value = key[3].strip().strip('"')
        return f'A key is the name alone. Write {key[1] or key[2]} = "{value}".'
    if re.search(r'"[^"]*\\[^"]*"', line) and "'" not in line:
        mended = re.sub(r'"([^"]*\\[^"]*)"', r"'\1'", line).strip()
        return f"{_BACKSLASH} Use single quotes: {mended}"
    for first, second in ((line, following), (before, line)):
        unclosed = first.count('"') == 1 and second.count('"') <= 1 and "=" not in second
        carried = re.match(r'\s*[-+*/]|\s*"[^=]*$', second) or re.search(r"[-+*/\\]\s*$", first)
        goes_on = '"' in first and "=" in first and second.strip()[:1] not in ("", "[", "#")
        if goes_on and (unclosed or carried):
            return (
                "Text over several lines goes between one pair of triple quotes: "
                f'{first.partition("=")[0].strip()[:100]} = """...""".'
            )
    return 'Write key = value, with text and formulas in "straight quotes" and decimals as 0.5.'
