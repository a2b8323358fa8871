"""Models of how covariates change mortality."""
