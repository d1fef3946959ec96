import pytest

from riskbudget._io.units import named_units


@pytest.mark.parametrize(
    ("header", "units"),
    [
        *((header, ["percent"]) for header in ("Vol%", "SRISKPCT", "Rate, per cent")),
        *((header, ["bps"]) for header in ("Rate (bp)", "SpecRiskBpsAnnual", "basis_points")),
        ("Decimal", ["fraction"]),
        *((header, []) for header in ("Risk GBP", "GBPSONIA", "BPSWS2")),
    ],
)
def test_a_header_names_its_units_in_any_file(header, units):
    assert named_units(header) == units
