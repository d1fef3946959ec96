"""The portfolios that the paper compares its own with: given, naive and least squares."""
