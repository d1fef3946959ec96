"""The methods' control flow. Each is a `Path`, which `lambda_search` follows to its answer."""
