"""What users get: results, their text and their charts."""
