"""What `headrace check` says of monthly maps and of the water balance."""

from calendar import month_abbr

import numpy as np

from headrace.hydrology.timing import MONTH_SHARES
from headrace.io.raster.dem import Dem
from headrace.io.raster.maps import percent
from headrace.io.raster.monthly import has_months, read_climate_map
from headrace.notes import Notes
from headrace.stages.flow.water import Water
from headrace.workflows.readings import Reading, thinned

# What makes a year of the months.
_WEIGHTS = {
    "flow.precipitation_mm": np.ones(12),
    "flow.runoff_mm": np.ones(12),
    "flow.temperature_c": MONTH_SHARES,
}


def describe_months(reading: Reading, dem: Dem | None) -> bool:
    """False if this is not a climate of twelve months."""
    is_rain = reading.key != "flow.temperature_c"
    if reading.key not in _WEIGHTS or not has_months(reading.source, is_rain):
        return False
    reading.facts.append("twelve monthly rasters")
    if dem is None:
        return True
    months = read_climate_map(reading.source, dem.frame, dem.source_crs, Notes(), is_rain)
    on_dem = months.values[:, ~np.isnan(months.cell_means(dem.ground_m, dem.frame)[0])]
    yearly = months.onto(np.tensordot(_WEIGHTS[reading.key], months.values, 1), dem.frame)
    held = yearly[~np.isnan(dem.ground_m + yearly)]
    share = percent(held.size / np.count_nonzero(~np.isnan(dem.ground_m)))
    reading.facts.append(f"in {months.crs.name}, with a value on {share} of the DEM")
    if held.size:
        means = ", ".join(f"{mean:.0f}" for mean in np.nanmean(on_dem, axis=1))
        reading.facts += [
            f"the year runs from {held.min():,.4g} to {held.max():,.4g}, mean {held.mean():,.4g}",
            f"means of January to December: {means}",
        ]
    reading.values = thinned(np.where(np.isnan(dem.ground_m), np.nan, yearly))
    return True


def balance_facts(water: Water) -> list[str]:
    climate = water.natural.climate
    if climate is None:
        return []
    node = int(water.natural.basin.network.catchment_km2.argmax())
    rain_mm, runoff_mm = climate.rain_mm[node], climate.runoff_mm[node]
    facts = [
        f"Water balance of the largest catchment, before any gauge: {rain_mm:,.0f} mm of "
        f"precipitation a year at {climate.temperature_c[node]:.1f} °C, less "
        f"{rain_mm - runoff_mm:,.0f} mm of evaporation, leaves {runoff_mm:,.0f} mm. Other "
        f"catchments yield {climate.runoff_mm.min():,.0f} to {climate.runoff_mm.max():,.0f} mm."
    ]
    shapes = water.regime.shapes
    curves = shapes.of_node[[node, int(climate.catchments.height_m.argmax())]]
    if (time := water.regime.month_shares(curves)) is not None:
        flows = (time * shapes.relative_flows[curves, None]).sum(axis=2) / MONTH_SHARES
        facts += [
            f"The {river} river's flow is highest in {month_abbr[own.argmax() + 1]} "
            f"({own.max():.1f} times the mean) and lowest in {month_abbr[own.argmin() + 1]} "
            f"({own.min():.2f})."
            for river, own in zip(("largest", "highest"), flows, strict=True)
        ]
    return facts
