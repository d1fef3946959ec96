"""Made-up accounts, in the layouts that brokers and funds export."""

import pytest

from riskbudget import InputError, RiskBudgetWarning
from riskbudget._inputs.cash import is_cash
from riskbudget._io.hints import Hints
from riskbudget._io.holdings import read_holdings

ASSETS = ["AAA", "BBB", "CCC"]
#: Each account is worth 10,000, of which 6,000 is AAA, 3,000 is BBB and the rest is cash.
EXPORTS = {
    "accounts, sweeps and pending activity": (
        "Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,"
        "Current Value,Today's Gain/Loss Dollar,Percent Of Account,Cost Basis Total,"
        "Average Cost Basis,Type\n"
        "Z1,Cash Management,SPAXX**,HELD IN MONEY MARKET,,,,$1100.00,,21.6%,,,Cash,\n"
        "Z1,Cash Management,AAA,A FUND,100,$40.00,+$0.50,$4000.00,+$50.00,78.4%,$3500,$35,Cash,\n"
        "234,IRA,AAA,A FUND,50,$40.00,+$0.50,$2000.00,+$25.00,40%,$1000,$20,Margin,\n"
        "234,IRA,BBB,B FUND,200,$15.00,-$0.10,$3000.00,-$20.00,60%,$3200,$16,Cash,\n"
        "234,IRA,Pending Activity,,,,-$100.00,,\n\n"
        '"The data in this spreadsheet, such as it is, is for you."\n\n"Date downloaded 06/30/2023"'
    ),
    "a title, and short rows": (
        '"Positions for account Individual ...123 as of 04:00 PM ET, 2023/06/30"\n\n'
        '"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","Cost Basis",'
        '"% of Acct (% of Account)","Security Type",\n'
        '"AAA","A FUND","150","$40.00","$6,000.00","$5,000.00","60%","ETFs",\n'
        '"BBB","B FUND","200","$15.00","$3,000.00","N/A","30%","ETFs",\n'
        '"Futures Cash","--","--","--","--","--","--","--",\n'
        '"Cash & Cash Investments","--","--","--","$1,000.00","--","10%","Cash and Money Market",\n'
        '"Account Total","--","--","--","$10,000.00",\n'
    ),
    "a table for each account": (
        "Individual 123\nSymbol,Quantity,Price,Market Value\nAAA,100,40,4000\nCash,--,--,1000\n"
        "Account Total,--,--,5000\n\nRoth 456\nSymbol,Quantity,Price,Market Value\nAAA,50,40,2000\n"
        "BBB,200,15,3000\nAccount Total,--,--,5000\n"
    ),
    "transactions below": (
        "Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,\n"
        "1234,A FUND,AAA,150,40,6000,\n1234,B FUND,BBB,200,15,3000,\n"
        "1234,FEDERAL MONEY FUND,VMFXX,1000,1,1000,\n\n\n"
        "Account Number,Trade Date,Settlement Date,Transaction Type,Symbol,Shares,Net Amount,\n"
        "1234,2023-06-01,2023-06-02,Buy,AAA,1,-39,\n"
    ),
    "a summary above": (
        "Account Summary\nAccount,Net Account Value,Total Gain $\nBrokerage -1234,10000,900\n\n"
        "Filters applied:\nSymbol,Security type(s),Sort by,Sort order,\n,All,Symbol,Asc,\n\n"
        "Symbol,Last Price $,Change $,Quantity,Price Paid $,Day's Gain $,Total Gain $,Value $\n"
        "AAA,40,0.5,150,30,75,1500,6000\nBBB,15,-0.1,200,18,-20,-600,3000\nCASH,,,,,,,1000,\n"
        "TOTAL,,,,8100,55,900,10000,\n\nGenerated at Jun 30 2023 03:12 PM ET\n"
    ),
    "two currencies": (
        "Product,Symbol/ISIN,Amount,Closing,Local value,,Value in EUR\n"
        'CASH & CASH FUND & FTX CASH (EUR),,,,EUR,"1000,00","1000,00"\n'
        'A FUND,AAA,150,"44,00",USD,"6600,00","6000,00"\n'
        'B FUND,BBB,200,"15,00",EUR,"3000,00","3000,00"\n'
    ),
    "headers that we do not know": (
        "Titel;Antal;Pris;Summa\nAAA;150;40,00;6 000,00\nBBB;200;15,00;3 000,00\nSEK;;;1 000,00\n"
    ),
    "a fund's list": (
        'A Fund\nFund Holdings as of,"Jun 30, 2023"\nShares Outstanding,"1,000.00"\nStock,"-"\n \n'
        "Ticker,Name,Asset Class,Market Value,Weight (%),Shares,Price,Currency\n"
        'AAA,A INC,Equity,"6,000.00",60.00,150.00,40.00,USD\n'
        'BBB,B INC,Equity,"3,000.00",30.00,200.00,15.00,USD\n'
        "XTSLA,TREASURY SL AGENCY,Money Market,700.00,7.00,700.00,1.00,USD\n"
        'USD,USD CASH,Cash,300.00,3.00,300.00,100.00,USD\n \n"The content is owned, or licensed."'
    ),
    "groups with their totals": (
        "Ticker,Name,Market value\nEquities,,\nAAA,A,6000\nTotal Equities,,6000\nBonds,,\n"
        "BBB,B,3000\nBonds Total,,3000\n,Cash at bank,1000\n,,10000\n"
    ),
    "lots": (
        "Symbol,Date Acquired,Quantity,Price,Value\nAAA,2021-01-04,100,40,4000\n"
        "AAA,2022-01-04,50,40,2000\nBBB,2021-01-04,200,15,3000\nCash,,,,1000\n"
    ),
    "no values": "Symbol,Shares,Price\nAAA,150,40\nBBB,200,15\nCash,1000,\n",
    "counts": "Ticker,Holding,Price,Value\nAAA,150,40,6000\nBBB,200,15,3000\nGBP,,,1000",
    "figures below the total": (
        "Symbol,Market Value\nAAA,6000\nBBB,3000\nCash USD,600\nCash EUR,400\nTotal Cash,1000\n"
        "Total Account Value,10000\nBuying Power,20000"
    ),
    "weights without the cash": "Symbol,Weight,Value\nAAA,67%,6000\nBBB,33%,3000\nCash,,1000",
    "no names": "Symbol,Ccy,Value\nAAA,USD,6000\nBBB,USD,3000\n,USD,1000\n,USD,10000",
    "a total on top": "Name,Market value\nNet asset value,10000\nAAA,6000\nBBB,3000\nCash,1000",
}


@pytest.mark.parametrize("layout", EXPORTS)
def test_an_export_reads_as_saved(save, layout):
    weights = read_holdings(save(EXPORTS[layout]), assets=ASSETS).value
    assert weights[["AAA", "BBB"]].tolist() == pytest.approx([0.6, 0.3])
    assert all(map(is_cash, weights.index.difference(ASSETS)))
    assert weights.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "rows",
    [
        "market value\nAAA,1000\nBBB,2250\nCASH,-750",
        "value\nAAA,1000\nBBB,2250\nMargin loan,(750)\nTotal,2500",
        "weight\nAAA,40\nBBB,90\nLoan,-30",
        "weight\nAAA,0.4\nBBB,0.9\nUSD,-0.3",
    ],
)
def test_a_loan_counts_in_the_net_value(save, rows):
    weights = read_holdings(save(f"ticker,{rows}"), assets=ASSETS).value
    assert weights.tolist() == pytest.approx([0.4, 0.9, -0.3])


def test_shorts_are_shares_of_the_gross_value_only_where_no_cash_is_listed(save):
    book = "ticker,market value\nAAA,1500\nBBB,-500\n"
    loaded = read_holdings(save(book))
    assert loaded.value.tolist() == [0.75, -0.25]
    assert "gross value" in loaded.remarks[0]
    assert read_holdings(save(book + "Cash,0")).value.tolist() == [1.5, -0.5, 0]


@pytest.mark.parametrize(
    "name", ["Cash America", "US Cash Cows 100 ETF", "Senior Loan ETF", "Total Bond Market", "XX"]
)
def test_a_security_is_neither_cash_nor_a_total(save, name):
    path = save(f"name,market value,type\nAAA,400,Cash\nBBB,300,Cash\n{name},300,Cash")
    assert read_holdings(path, assets=ASSETS).value[name] == 0.3
    assert not is_cash(name)


def test_funds_that_are_named_like_totals_are_kept_though_their_figures_agree(save):
    path = save("fund,value\nGold,300\nTotal Bond Market,300\nTotal Stock Market,400")
    assert read_holdings(path).value.tolist() == [0.3, 0.3, 0.4]


def test_a_column_of_sides_gives_the_signs(save):
    path = save("Symbol,Side,Market Value\nAAA,Long,6000\nBBB,Short,3000\nCash,,7000")
    assert read_holdings(path).value.tolist() == [0.6, -0.3, 0.7]


def test_a_bond_with_no_ticker_is_named_by_its_description(save):
    path = save("Symbol,Description,Market Value\nAAA,A,400\n,TREASURY NOTE,400\nBBB,B,200")
    assert read_holdings(path, assets=ASSETS).value["TREASURY NOTE"] == 0.4


@pytest.mark.parametrize(
    ("text", "cause", "words"),
    [
        ("ticker,value\nAAA,600\nBBB,400\nTotal,1200", "total", "add up to 1,000"),
        ("Cash balance,250\n\nticker,value\nAAA,600\nBBB,400", "total", "above the header"),
        ("ticker,amount,price\nAAA,600,41\nBBB,400,15", "units", "stands beside prices"),
        ("ticker,currency,qty,price,value\nAAA,USD,15,40,600\nBBB,JPY,20,20,400", "units", "JPY"),
    ],
)
def test_a_table_that_does_not_bear_out_a_guess_gets_a_warning(save, text, cause, words):
    with pytest.warns(RiskBudgetWarning, match=words) as caught:
        assert read_holdings(save(text), assets=ASSETS).value.tolist() == [0.6, 0.4]
    assert [each.message.cause for each in caught] == [cause]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "Net Asset Value,Header,Asset Class,Total\nNet Asset Value,Data,Cash,1000\n"
            "Open Positions,Header,Symbol,Quantity,Value\nOpen Positions,Data,AAA,150,6000",
            "several sections",
        ),
        (
            "Positions,Header,Currency,Symbol,Quantity,Price,Value\nPositions,Data,USD,AAA,10,60,600\n"
            "Cash Report,Header,Summary,Total\nCash Report,Data,Ending Cash,100",
            "several sections",
        ),
        ("ticker,value\nAAA,600\n\nBond,Face,Worth\nX,100,99", "several sections"),
        ("date,ticker,value\n2023-01-31,AAA,600\n2023-02-28,AAA,610", "several dates"),
        ("date,AAA\n2023-01-31,600\n2023-02-28,610", "a history"),
        ("ticker,value\nAAA,600\nBBB,400\nAAA,600", "repeated label"),
        ("ticker,value\nAAA,600\nLoan,-700", "net value is -100"),
        ("ticker,quantity,price,value\nAAA,15,40,600\nBBB,20,400", "3 cells"),
        ("ticker,quantity,price,value\nAAA,15,40,600\nXYZ,20,20,", "XYZ has no value"),
        ("ticker,quantity,cost basis\nAAA,15,600\nBBB,20,400", "column="),
    ],
)
def test_what_cannot_be_one_account_is_refused(save, text, words):
    with pytest.raises(InputError, match=words):
        read_holdings(save(text), assets=ASSETS)


def test_a_hint_overrules_the_columns(save):
    loaded = read_holdings(
        save(EXPORTS["a title, and short rows"]), Hints(column="% of Acct (% of Account)")
    )
    assert loaded.value.tolist() == [0.6, 0.3, 0.1]
