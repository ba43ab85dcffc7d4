from .deciding import estimate_series_blur as estimate_series_blur
from .deciding import measured_blur as measured_blur
from .deciding import tune_series as tune_series
from .driver import SeriesResult as SeriesResult
from .driver import default_format as default_format
from .driver import restore_series as restore_series
from .driver import restored_files as restored_files
from .slices import Failure as Failure
