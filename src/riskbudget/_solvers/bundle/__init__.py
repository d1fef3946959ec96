"""The method for scenarios: a proximal bundle of subgradients."""
