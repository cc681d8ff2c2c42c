from ._errors import Error as Error
from ._version import __version__ as __version__
