from ._motion import ESTIMATOR as ESTIMATOR
from ._settings import resolved as resolved
