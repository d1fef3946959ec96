"""The library's messages, with their advice in flags rather than in Python."""

from riskbudget._base.errors import Message, Term, message_of
from riskbudget._mandate.settings import SETTINGS

#: Our words for each term that is not simply a setting, by the term's key.
_WORDS = {
    "factor_model": "--estimator pca or --exposures",
    "use_factor_model": "Use --estimator pca",
    "ledoit_wolf": "--estimator ledoit-wolf, from prices or returns",
    "shrink_matrix": "or give --prices or --returns instead",
    "stall_advice": "Try --estimator ledoit-wolf, or another --method",
    "scenarios": "a --risk such as cvar",
    "bundle_stall_advice": "Try a longer history or window, or another --risk",
    "active_share": "",
    "mandate": "--mandate",
}


def in_flags(problem: BaseException | str) -> str:
    """The text of an error, a warning or a remark."""
    message = problem if isinstance(problem, str) else message_of(problem)
    if not isinstance(message, Message):
        return str(problem)
    return "".join(_words(part) if isinstance(part, Term) else part for part in message.parts)


def _words(term: Term) -> str:
    if term.key not in SETTINGS:
        return _WORDS.get(term.key, term.text)
    flag = SETTINGS[term.key].flag
    if term.value is None:
        return flag
    if term.key == "missing" and isinstance(term.value, float):
        return f"{flag}={term.value:g}"  # A code such as -999 would look like a flag.
    return f"{flag} {term.value:g}" if isinstance(term.value, float) else f"{flag} {term.value}"
