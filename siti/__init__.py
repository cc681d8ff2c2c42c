"""Spatial and temporal information, as in ITU-T P.910, and other measures of complexity."""

import lazy_loader

# The names are listed in __init__.pyi and load on first use, which keeps start-up short.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
