"""r.green.hydro.discharge: mean flow, catchment and minimum flow in every cell."""

import numpy as np

from headrace.arrays import Floats, Values
from headrace.errors import InputError, StudyError
from headrace.grass.job import Job
from headrace.grass.rivers import cells_of_lines, lines_by_label, terrain_from_threshold
from headrace.hydrology.flow import mean_flow_m3s
from headrace.hydrology.regional import (
    RUNOFF_UNITS,
    piedmont_minimum_m3s,
    veneto_minimum_m3s,
)
from headrace.io.raster.dem import Dem
from headrace.io.raster.maps import fill_gaps, percent
from headrace.settings.flow import FlowSettings
from headrace.stages.flow.models import model_runoff_mm
from headrace.stages.flow.plausibility import check_runoff
from headrace.stages.terrain.build import Terrain

_VENETO, _PIEDMONT = ("k_b", "k_n"), ("k_matrix", "m_matrix", "a_matrix")


def run(job: Job) -> str:
    _check(job)
    dem = job.dem()
    grid = dem.frame.grid
    terrain = terrain_from_threshold(
        job, dem, cells_of_lines(job, "river"), job.number("threshold")
    )
    hidden = job.hidden(dem)

    def summed(per_cell: Values) -> Floats:
        return terrain.drainage.accumulate(np.where(hidden, 0, per_cell)).reshape(grid.shape)

    area_km2 = np.where(hidden, np.nan, summed(1.0) * grid.cell_km2)
    if job.has("q_spec") and "f" not in job.flags:
        job.notes.add(
            "specific_discharge_as_mean",
            "Without -f, q_spec was taken as the mean over each cell's catchment. If it is the "
            "cell's own runoff, add -f.",
        )
        flow_m3s = mean_flow_m3s(_runoff_mm(job, terrain), area_km2)
    else:
        flow_m3s = mean_flow_m3s(summed(_runoff_mm(job, terrain)), grid.cell_km2)
    if (negative := flow_m3s[~hidden] < 0).any():
        job.notes.add(
            "negative_flow",
            f"The regression is negative in {percent(negative.mean())} of the cells, which got 0.",
        )
    flow_m3s = np.where(hidden, np.nan, np.maximum(flow_m3s, 0))
    largest = np.nanargmax(area_km2)
    source = "q_spec" if job.has("q_spec") else "rain"
    unit = "l/s/km²" if job.has("q_spec") else "mm a year"
    check_runoff(float(flow_m3s.flat[largest] / area_km2.flat[largest]), source, job.notes, unit)

    job.put_raster("q_river", flow_m3s, "elevation", "max")
    job.put_raster("a_river", area_km2, "elevation", "max")
    if job.has("a_river"):
        job.notes.add(
            "catchment_in_km2",
            "a_river is in km², not in the m² of the add-on's manual. As a check, its largest "
            f"value is {area_km2.flat[largest]:,.1f}, on a map of "
            f"{(~hidden).sum() * grid.cell_km2:,.1f} km².",
        )
    if job.has("mfd"):
        job.put_raster("mfd", _minimum_m3s(job, dem, flow_m3s, area_km2), "elevation", "max")
    network = terrain.network
    shown = ~hidden.ravel()[network.cell]
    lines = np.array(lines_by_label(terrain, network.reach, shown), object)
    lines = lines[np.bincount(network.reach, shown * network.step_m) > 0]
    job.put_columns("streams", {"label": np.full(len(lines), "", object)}, lines, "LineString")
    if network.edge_cut.any():
        job.notes.add(
            "network_edge_cut",
            f"{percent(network.edge_cut.mean())} of the streams have a catchment that touches the "
            "map's edge. Ground beyond it is not counted, so their flow may be too low.",
        )
    return f"{len(lines):,} streams carry up to {np.nanmax(flow_m3s):.3g} m³/s."


def _check(job: Job) -> None:
    if not job.has("q_spec") and not (job.has("rain") and "p" in job.flags):
        raise StudyError("There is no source of flow. Give q_spec, or rain with -p.")
    if job.has("q_spec"):
        job.unused("q_spec gives the runoff", "rain")
        if "p" in job.flags:
            job.notes.add("setting_unused", "-p had no effect: q_spec gives the runoff.")
    job.unused("no rule for the minimum flow uses it", "corr_fact", "env_area")
    if not job.has("mfd"):
        job.unused("it is for the output mfd", *_VENETO, *_PIEDMONT)
    elif job.has("k_b"):
        job.unused("k_b chooses Veneto's rule", *_PIEDMONT)
    elif job.has("k_matrix"):
        job.unused("k_matrix chooses Piedmont's rule", *_VENETO)
    else:
        raise StudyError("mfd needs a rule. Give k_b and k_n, or k_matrix, m_matrix and a_matrix.")
    if job.place.region_differs(job.inputs["elevation"]):
        job.notes.add(
            "grass_region_kept",
            "The current region is not that of elevation, and was kept. For the whole map, run "
            f"g.region raster={job.inputs['elevation']} first.",
        )


def _runoff_mm(job: Job, terrain: Terrain) -> Floats:
    if job.has("q_spec"):
        return _factor(job, "q_spec", terrain.dem) * RUNOFF_UNITS["l/s/km2"]
    settings = FlowSettings(model="piedmont-plan", precipitation_mm=job.raster("rain").absolute())
    return model_runoff_mm(settings, terrain, job.notes)


def _minimum_m3s(job: Job, dem: Dem, flow_m3s: Floats, area_km2: Floats) -> Floats:
    def factor(option: str, neutral: float) -> Values:
        if job.has(option):
            return _factor(job, option, dem)
        job.notes.add(
            "option_assumed", f"{option} was not given, and was taken as {neutral:g}.", option
        )
        return neutral

    if job.has("k_b"):
        return veneto_minimum_m3s(flow_m3s, area_km2, factor("k_b", 0) + factor("k_n", 0))
    return piedmont_minimum_m3s(flow_m3s, *(factor(option, 1) for option in _PIEDMONT))


def _factor(job: Job, option: str, dem: Dem) -> Floats:
    values = job.cells(option)
    if (values < 0).any():
        raise InputError(f"{job.raster(option)}: has negative values. Set them to 0 or to NULL.")
    return fill_gaps(values, ~job.hidden(dem), job.raster(option), job.notes).astype(np.float64)
