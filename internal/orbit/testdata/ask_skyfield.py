"""Prints, as JSON, skyfield's passes and looks for the cases given as JSON in the first argument."""
import json
import sys
from datetime import datetime, timezone

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84

DAY = 86400
timescale = load.timescale(builtin=True)


def answer(case):
    satellite = EarthSatellite(*case["Lines"], ts=timescale)
    place = case["Site"]
    site = wgs84.latlon(place["Latitude"], place["Longitude"], place["AltitudeM"])
    start = timescale.from_datetime(datetime.fromtimestamp(case["Start"], timezone.utc))

    def times(seconds):
        return timescale.tt_jd(start.whole, start.tt_fraction + seconds / DAY)

    def is_up(seconds):
        return (satellite - site).at(times(seconds)).altaz()[0].degrees > case["Minimum"]

    found, kinds = satellite.find_events(site, start, times(case["Seconds"]), case["Minimum"])
    peaks = ((found.tt - start.tt) * DAY)[kinds == 1]

    # find_events is good to about a second, and steps over a long ellipse's short dips below the
    # horizon. So keep its peaks, add a regular scan, and bisect wherever the two sides differ.
    scan = np.union1d(np.linspace(0, case["Seconds"], 400), peaks)
    up = is_up(scan)
    (changes,) = np.nonzero(up[:-1] != up[1:])
    early, late = scan[changes], scan[changes + 1]
    while len(changes) and (late - early).max() > 0.001:
        middle = (early + late) / 2
        same = is_up(middle) == up[changes]
        early, late = np.where(same, middle, early), np.where(same, late, middle)
    crossings = (early + late) / 2

    # Direction and Doppler change fastest around a peak.
    around_peaks = (peaks[:, None] + np.arange(-300, 301, 20)).ravel()
    moments = np.concatenate([np.linspace(0, case["Seconds"], 100), around_peaks])
    elevation, azimuth, distance, _, _, rate = (satellite - site).at(times(moments)).frame_latlon_and_rates(site)
    looks = np.column_stack([moments, azimuth.degrees, elevation.degrees, distance.km, rate.km_per_s])
    return {"Crossings": crossings.tolist(), "Looks": looks.tolist(), "UT1": float(start.dut1)}


json.dump([answer(case) for case in json.loads(sys.argv[1])], sys.stdout)
