from ._measure import information_of_run as information_of_run
from ._motion import ESTIMATOR as ESTIMATOR
from ._settings import resolved as resolved
from ._thumbnails import LAGS as LAGS
from ._thumbnails import METRICS as METRICS
from ._thumbnails import Changes as Changes
from ._thumbnails import thumbnails as thumbnails
