from ._plan import make_plan as make_plan
from ._score import scores_of_run as scores_of_run
from ._settings import MIN_SIDE as MIN_SIDE
from ._settings import PRESETS as PRESETS
from ._settings import exceeds_frame as exceeds_frame
from ._settings import resolved as resolved
