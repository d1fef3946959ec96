"""The library's messages, reworded so that their advice names flags."""

import re

#: The library's words for its arguments, and the command line's.
_FLAG_WORDS = {
    r'\b(formulation|method)="(\w+)"': r"--\1 \2",
    r"\bmax_iterations=": "--max-iterations ",
    r"\btime_limit=": "--time-limit ",
    r'\bon_error="(\w+)"': r"--on-error \1",
    r"riskbudget\.estimation\.ledoit_wolf": "--estimator ledoit-wolf, from prices or returns",
    r"or shrink the matrix": "or give --prices or --returns instead",
    r"Shrink the covariance or raise tol": "Try --estimator ledoit-wolf, or another --method",
    r"Pass a FactorModel": "Use --estimator pca",
    r"take a FactorModel": "take --estimator pca",
    r"\b(give|needs) attributes\b": r"\1 --attributes",
    r"^cov (?=is|gives|has|must)": "--cov ",
    r" Short positions are chosen with `signs`\.|: choose the shorts with `signs`": "",
}


def in_flags(message: str) -> str:
    for pattern, replacement in _FLAG_WORDS.items():
        message = re.sub(pattern, replacement, message)
    return message
