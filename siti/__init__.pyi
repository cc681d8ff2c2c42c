from ._measure import criticality as criticality
from ._measure import information as information
from ._measure import spatial_information as spatial_information
from ._measure import temporal_information as temporal_information
from ._motion import motion_compensated_information as motion_compensated_information
from ._settings import Settings as Settings
from ._texture import Texture as Texture
from ._texture import texture_energy as texture_energy
