"""Results as documents: one registry of their kinds, loading and checking, and other programs' files."""
