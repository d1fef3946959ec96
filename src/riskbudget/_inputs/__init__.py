"""What users state: constraints, options, labels, attributes and rules."""
