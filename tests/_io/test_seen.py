import pandas as pd
import pytest

import riskbudget as rb


def refusal(read, path):
    with pytest.raises(rb.InputError) as caught:
        read(path)
    return str(caught.value).splitlines()[1:]


def test_a_refusal_gives_each_columns_role_and_the_hint_against_it(save):
    text = "date,ticker,close,volume\n2024-01-02,A,1,5\n2024-01-02,B,x,5\n2024-01-03,A,2,5\n"
    assert refusal(rb.io.read_prices, save(text)) == [
        "  Columns: 'date' as dates; 'ticker' as assets; 'close' as prices (field=);"
        " 'volume' left out as other fields."
    ]


def test_a_refusal_names_the_other_sheets(save, prices):
    def write(file):
        with pd.ExcelWriter(file) as book:
            (-prices).to_excel(book, sheet_name="changes")
            prices.to_excel(book, sheet_name="closes")

    assert (
        refusal(rb.io.read_prices, save(write))[0] == "  Sheet: 'changes', not 'closes' (sheet=)."
    )


def test_the_account_of_a_wide_table_is_short(save, prices):
    wide = pd.concat([-prices.add_suffix(str(copy)) for copy in range(100)], axis=1)
    (line,) = refusal(rb.io.read_prices, save(wide.to_csv()))
    assert line.endswith("and 296 more as prices.")


def test_the_first_row_stands_in_for_a_header_that_was_not_found(save):
    assert refusal(rb.io.read_covariance, save("a,b\nc,d")) == ["  First row: 'a', 'b'."]
