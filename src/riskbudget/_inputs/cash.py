"""Which names in a list of holdings stand for cash or a loan, in files and in Python alike."""

import re

CURRENCIES = frozenset(
    {"usd", "eur", "gbp", "jpy", "chf", "cad", "aud", "nzd", "cny", "hkd", "sgd", "inr", "brl"}
    | {"sek", "nok", "dkk", "pln", "czk", "krw", "twd", "mxn", "zar"}
)
#: Alone, NOK and INR are as likely to be tickers.
_MONEY = CURRENCIES - {"nok", "inr"} | {
    *("cash", "loan", "loans", "margin", "borrowing", "borrowings", "debit", "overdraft"),
    *("financing", "pending", "unsettled", "deposit", "deposits", "receivables", "payables"),
    *("accrued", "liquidity", "bargeld", "kasse", "guthaben", "liquidität", "liquidités"),
    *("espèces", "efectivo", "liquidità", "dollar", "dollars", "euro", "fcash"),
}
_BESIDE_MONEY = CURRENCIES | {
    *("and", "or", "in", "of", "at", "to", "on", "us", "net", "other", "total", "free", "core"),
    *("equivalent", "equivalents", "investment", "investments", "balance", "balances", "fund"),
    *("account", "bank", "activity", "trades", "available", "settled", "uninvested", "position"),
    *("interest", "income", "dividends", "credit", "collateral", "reserve", "reserves", "sweep"),
    *("futures", "brokerage", "alternatives", "derivatives", "ftx", "cur", "curncy", "currency"),
    *("trade", "invest", "hand", "payable", "lombard", "broker", "base"),
}
#: Five letters that end in XX are the ticker of an American money-market fund. Fidelity marks
#: its sweeps with two stars, and `cash_name` gives the last form.
_SWEEP = re.compile(r"^[A-Z]{3}XX$|^\w+\*\*$|(?i:money[ -]?(?:market|mkt)|\bsweep\b)|^Cash \(")


def is_cash(name: object) -> bool:
    """Whether a name speaks only of money, unlike Cash America or a Senior Loan ETF."""
    if not isinstance(name, str):
        return False
    words = set(re.findall(r"[^\W_]+", name.casefold()))
    is_money = bool(words & _MONEY) and words <= _MONEY | _BESIDE_MONEY
    return is_money or _SWEEP.search(name) is not None


def cash_name(name: str) -> str:
    """A name for a row that its other cells show to be cash, by which `is_cash` knows it."""
    return name if is_cash(name) else f"Cash ({name})"
