import pytest

import riskbudget as rb
from riskbudget._base.errors import Message, Term, argument
from riskbudget._cli.wording import in_flags


@pytest.mark.parametrize(
    ("term", "words"),
    [
        (argument("formulation", "scale_free"), "--formulation scale_free"),
        (argument("on_error", "hold"), "--on-error hold"),
        (argument("max_iterations", 2_000_000), "--max-iterations 2000000"),
        (argument("time_limit", 5.0), "--time-limit 5"),
        (Term("attributes", "attributes"), "--attributes"),
        (Term("use_factor_model", "Pass a FactorModel"), "Use --estimator pca"),
        (Term("signs", "`signs`"), "--signs"),
        (Term("confidence", "confidence"), "--confidence"),
        (
            Term("bundle_stall_advice", "Raise tol"),
            "Try a longer history or window, or another --risk",
        ),
        (argument("lam", 0.5), "lam=0.5"),
    ],
)
@pytest.mark.parametrize("kind", [rb.InputError, rb.RiskBudgetWarning])
def test_a_term_is_put_in_the_words_of_the_command_line(kind, term, words):
    assert in_flags(kind(Message("<", term, ">"))) == f"<{words}>"


def test_the_users_own_words_are_never_rewritten():
    text = "The rule 'method=\"ccd\" needs attributes' cannot be read."
    assert in_flags(rb.InputError(text)) == text
