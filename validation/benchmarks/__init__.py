"""One module of benchmarks for each part of xgbm. Each has `run()`, which yields `Ratio`s."""
