"""The registry of noises, in the order in which they act."""

from mcsim.scenarios.noises.autoregression import AUTOREGRESSION
from mcsim.scenarios.noises.drift import DRIFT
from mcsim.scenarios.noises.garch import GARCH
from mcsim.scenarios.noises.heavy_tails import HEAVY_TAILS
from mcsim.scenarios.noises.moving_average import MOVING_AVERAGE
from mcsim.scenarios.noises.outliers import OUTLIERS
from mcsim.scenarios.noises.overdispersion import OVERDISPERSION

NOISES = (OVERDISPERSION, HEAVY_TAILS, GARCH, AUTOREGRESSION, MOVING_AVERAGE, OUTLIERS, DRIFT)
