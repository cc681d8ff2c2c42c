from ._errors import Error as Error
from ._errors import InputError as InputError
from ._errors import SettingsError as SettingsError
from ._frame import Frame as Frame
from ._video import Video as Video
