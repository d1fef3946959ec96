"""What solvers take: Σ, the region and the certificate, as arrays with no labels or text."""
