"""What mandates ask for that no rule can state, each with the nearest thing that one can."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

from riskbudget._base.errors import Message, Term, named
from riskbudget._inputs.attributes import ATTRIBUTES
from riskbudget._inputs.benchmark import BENCHMARK_ARGUMENT
from riskbudget._inputs.spelling import fold

#: A name this like one of the user's own is taken for a misspelling of it.
_MISSPELT = 0.8

#: For those who ask for a short position in some other way.
SIGNS_ADVICE = Message(" Short positions are chosen with ", Term("signs", "`signs`"), ".")

_HOLDINGS = "(?:holdings|positions|names|assets|stocks|securities)"

_BUDGETS = named("budgets")
_TURNOVER = Term("max_turnover", "Turnover(current, limit), or max_turnover in a backtest")
_ACTIVE_SHARE = Term("active_share", ", or Distance(benchmark, 2 * active_share, p=1) for a cap")
_RETURNS = Message(" To tilt the portfolio towards them, give ", named("excess_returns"), ".")

# The first that matches is taken, so "value at risk" comes before "risk".
_WISHES: dict[str, str] = {
    r"var|value at risk": (
        "Value at risk is not convex. The nearest is the mean loss beyond it, as in 'cvar <= 2%'."
    ),
    r"cvar|evar|cdar|shortfall|tail (?:risk|loss)|downside|semi ?(?:dev|var)\w*": (
        "A tail or downside risk is limited as in 'cvar <= 2%' or 'semi deviation <= 0.5%', for the"
        " whole portfolio. For another confidence, or against a benchmark, use RiskLimit."
    ),
    r"draw ?downs?|mdd|(?:max|maximum|worst) loss": (
        "A loss is limited as in 'max drawdown <= 15%' or 'worst loss <= 3%', for the whole"
        " portfolio."
    ),
    r"tracking|trackingerror|te|tev|(?:active|relative) (?:risk|vol|volatility)": Message(
        "Tracking error is limited as in 'tracking error <= 3%', for the whole portfolio and"
        " against ",
        BENCHMARK_ARGUMENT,
        ". For a part of it, write 'Energy within 2% of benchmark'.",
    ),
    r"(?:specific|idiosyncratic|systematic|factor) (?:risk|variance|vol|volatility)": (
        "A rule cannot limit the risk from factors, or the specific risk. Limit an exposure, as in"
        " 'Momentum within 0.1 of market_cap', or the whole, as in 'volatility <= 10%'."
    ),
    r"^(?:(?:portfolio|total|annual|annuali[sz]ed|yearly|max) )?"
    r"(?:risk|vol|volat\w+|variance|sigma|std|stdev|standard deviation)$": (
        "The portfolio's risk is limited in these words: 'volatility <= 10%'."
    ),
    r"risk|rc|contributions?|budgets?": Message(
        "A rule cannot limit a share of risk: such a limit is not convex. Set the share of an asset"
        " or a group with ",
        _BUDGETS,
        ", or limit its weight, as in 'Energy <= 20%'.",
    ),
    r"vol|volatility|variance": (
        "Volatility is limited as in 'volatility <= 10%', for the whole portfolio. For a part of"
        " it, limit the weight, as in 'Energy <= 20%'."
    ),
    r"effective (?:n|number)|herfindahl|hhi|concentration|(?:top|largest) ?\d+": (
        "A rule cannot limit concentration. The nearest is a cap such as 'each asset <= 5%'."
    ),
    r"(?:min|minimum|smallest) (?:position|holding|weight|trade|size)s?|buy in|position size": (
        "A rule cannot ask for a weight of either 0 or some minimum: that is not convex. Put a"
        " floor on every weight, as in 'each asset >= 0.5%', and leave assets out with a cap of 0."
    ),
    r"(?:max|maximum|largest) (?:position|holding|weight)"
    r"|^(?:weights?|holding|position|stock|security)$": (
        "Every weight is limited in these words: 'each asset <= 5%'."
    ),
    r"lots?|lot ?sizes?|(?:whole|integer) shares": (
        "A rule cannot ask for whole lots: weights are continuous. A mandate's orders round them. A"
        " floor such as 'each asset >= 0.5%' keeps positions large enough to round."
    ),
    rf"cardinality|count|(?:number of|no of|num|n|max|min|\d+) {_HOLDINGS}|^{_HOLDINGS}$": (
        "A rule cannot limit the number of holdings: every asset with a budget is held. Choose the"
        " assets first, or leave some out with a cap of 0, as in 'Energy <= 0'."
    ),
    r"turnover|(?:transaction|trading) costs?": Message(
        "Trading is limited from the weights held now, and so not by a rule. Use ", _TURNOVER, "."
    ),
    r"active ?share|active weights?": Message(
        "A rule cannot limit active share, or name active weights. The nearest are"
        " 'each asset within 1% of market_cap' and 'tracking error <= 3%'",
        _ACTIVE_SHARE,
        ".",
    ),
    r"beta": Message(
        "Beta is not estimated. Give each asset's in a numeric column of ",
        ATTRIBUTES,
        ", and limit that, as in '0.9 <= beta <= 1.1'.",
    ),
    r"leverage|gearing|(?:gross|net|long|short) exposure|^(?:gross|net|shorts?)$": Message(
        "A rule cannot limit leverage. Under a target volatility, cap it with ",
        named("max_leverage"),
        ".",
        SIGNS_ADVICE,
    ),
    r"sharpe|sortino|information ratio": (
        "A rule cannot limit a ratio of return to risk. Limit its parts: a numeric column of"
        " expected returns, as in 'expected_return >= 5%', and 'volatility <= 10%'."
    ),
    r"returns?": Message(
        "Returns are not forecast. Give each asset's in a numeric column of ",
        ATTRIBUTES,
        ", and limit that, as in 'expected_return >= 5%'.",
        _RETURNS,
    ),
}


def alternative(asked: str, own_names: Iterable[str]) -> str | None:
    """What to do instead, if the words ask for one of those and are not the user's own."""
    words = _words(asked)
    wishes = {re.compile(rf"\b(?:{wish})\b"): advice for wish, advice in _WISHES.items()}
    if not any(wish.search(words) for wish in wishes):
        return None
    own = [_words(name) for name in own_names]
    # "Risk Party" is a misspelt "Risk Parity", but "leverage" is no misspelt "Beverages".
    alike = difflib.get_close_matches(words, own, cutoff=_MISSPELT)
    if any(wish.search(name) for name in alike for wish in wishes):
        return None
    for name in sorted((name for name in own if name and name in words), key=len, reverse=True):
        # A mark stays, so that "Energy risk" is not read as "risk".
        words = re.sub(rf"\b{re.escape(name)}\b", "#", words)
    return next((advice for wish, advice in wishes.items() if wish.search(words)), None)


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(text)))
