"""Where the sun is."""

from dataclasses import dataclass
from typing import final

import numpy as np
from numpy.typing import ArrayLike

from heliometry.findings import require
from heliometry.frames import FloatArray, direction


@final
@dataclass(frozen=True, kw_only=True)
class Site:
    """A place on earth: degrees north, degrees east, and metres above the sea."""

    latitude_deg: float
    longitude_deg: float
    altitude: float = 0.0

    def __post_init__(self) -> None:
        require(abs(self.latitude_deg) <= 90 and abs(self.longitude_deg) <= 180, "no such latitude and longitude")

    def sun(self, times: ArrayLike) -> FloatArray:
        """Unit vectors (n, 3) towards the **apparent** sun, at `times` in seconds since 1970 UTC; NaN for NaN.

        NREL's SPA through pvlib, with refraction for the standard pressure at the site's altitude and 12 °C.
        """
        import pandas as pd
        from pvlib.solarposition import get_solarposition

        seconds = np.atleast_1d(np.asarray(times, float))
        known, found = np.isfinite(seconds), np.full((len(seconds), 3), np.nan)
        if known.any():
            instants = pd.to_datetime(seconds[known], unit="s", utc=True)
            table = get_solarposition(instants, self.latitude_deg, self.longitude_deg, self.altitude)
            found[known] = direction(*np.radians(table[["azimuth", "apparent_elevation"]].to_numpy().T))
        return found
