"""Headings that stand over words about a row, and not over its values."""

import re

_LABEL = re.compile(
    r"(label|scenario|name|id|run|case|sample|set|replicate|simulation)"
    r"(s|[-_. ]?(id|name|label|number|no\.?|#))?"
)
_REMARK = re.compile(r"(remark|note|comment|description|meaning|unit|source|reference|citation)s?")


def heads_labels(heading: str) -> bool:
    # These plurals are more often counts, as in a column of cases.
    counts = heading.casefold() in ("cases", "samples", "runs", "sets", "replicates", "simulations")
    return not counts and _LABEL.fullmatch(heading.casefold()) is not None


def heads_remarks(heading: str) -> bool:
    return _REMARK.fullmatch(heading.casefold()) is not None
