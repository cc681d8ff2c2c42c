"""What the other packages of clipgauge use beyond the public names. It may change in any release."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__package__, __file__)
