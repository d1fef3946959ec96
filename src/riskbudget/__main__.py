"""`python -m riskbudget`."""

from riskbudget._cli import main

if __name__ == "__main__":
    main(prog_name="riskbudget")
