"""Files, DataFrames and arrays to votes and tables. `scoring._recovery` exports the public names."""

# The two packages import each other's modules, which works only if that one starts first.
from .. import _recovery  # noqa: F401
