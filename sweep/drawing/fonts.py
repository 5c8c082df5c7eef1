"""Fonts for the characters that Matplotlib's own lacks, such as Chinese and Japanese."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

from sweep.drawing.canvas import Figure


def add_fallback_fonts(figure: Figure) -> str:
    """Give the figure's text installed fonts that cover it. Returns what none of them has."""
    from matplotlib.font_manager import findfont
    from matplotlib.text import Text

    texts: list[Any] = figure.findobj(Text)
    missing: set[str] = set()
    for text in texts:
        if not text.get_text().isascii():
            wanted = {c for c in text.get_text() if c.isprintable()}
            missing |= wanted - _covered(findfont(text.get_fontproperties()), wanted)
    families = []
    for family, path in _installed() if missing else ():
        if found := _covered(path, missing):
            families.append(family)
            if not (missing := missing - found):
                break
    for text in texts if families else ():
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if missing:
        # Matplotlib would warn of each character, whenever the caller saves the figure.
        codes = "|".join(str(ord(character)) for character in sorted(missing))
        warnings.filterwarnings("ignore", rf"Glyph ({codes}) .*missing from")
    return "".join(sorted(missing))


def _installed() -> Iterator[tuple[str, Any]]:
    """Each upright font's family and file, those of normal weight and with no serifs first."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    # Matplotlib's list is cached, and so lacks a font that was installed on our advice.
    for path in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with contextlib.suppress(OSError, RuntimeError, ValueError, NotImplementedError):
            fontManager.addfont(path)
    upright = [font for font in fontManager.ttflist if font.style == "normal"]
    for font in sorted(upright, key=lambda f: (f.weight != 400, "Sans" not in f.name, f.name)):
        # Last Resort has a placeholder for every character, and TeX's fonts have their own codes.
        if not font.name.startswith(("Last", ".Last", "cm")):
            yield font.name, font.fname


def _covered(path: Any, characters: set[str]) -> set[str]:
    from matplotlib.font_manager import get_font

    try:
        font = get_font(path)
    except (OSError, RuntimeError):
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
