"""Maximum likelihood under P, from a history of prices and a volatility proxy."""
