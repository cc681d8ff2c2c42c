from ._score import FullReference as FullReference
from ._score import Maps as Maps
from ._score import full_reference as full_reference
from ._score import maps as maps
from ._score import score as score
from ._settings import Settings as Settings
