"""Statistics in words, alike in every kind of result."""


def with_interval(value: float, low: float | None, high: float | None, digits: int = 2) -> str:
    """`0.42 (95% interval 0.31 to 0.53)`."""
    span = "" if low is None or high is None else f" (95% interval {low:z.{digits}f} to {high:z.{digits}f})"
    return f"{value:z.{digits}f}{span}"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
