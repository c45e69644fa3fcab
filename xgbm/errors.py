"""The exception that xgbm raises on purpose."""


class InputError(ValueError):
    """Input that cannot be used. The message is one line: what was wrong, its value, and what is allowed."""
