"""Scenarios, verdicts and checks. The public names are those that `xgbm` itself exports."""
