"""Studies whose flow comes from precipitation and temperature."""

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from landscapes import (
    CELL_M,
    CRS,
    NORTH_M,
    RIVER_X,
    WEST_M,
    row_y,
    valley_m,
    write_layer,
    write_raster,
)
from pytest import approx
from rivers import seasonal_river, write_points, write_record

import headrace
from headrace.hydrology.timing import MONTH_SHARES
from headrace.hydrology.water_balance import runoff_mm
from headrace.notes import Notes
from headrace.stages.cache import Stages
from headrace.stages.flow.climate import read_temperature
from headrace.workflows.check import check_study

SUMMER = -np.cos(2 * np.pi * np.arange(12) / 12)
RAIN_MM = [150.0, 140, 160, 170, 200, 230, 240, 235, 190, 175, 165, 155]
WARMTH_C = list(3 + 9 * SUMMER)
DEGREES = Affine(0.05, 0, 8.8, 0, -0.05, 47.2)  # round the valley
NAMES = ["Jan", "Feb", "March", "Apr", "May", "June", "July", "Aug", "Sept", "Oct", "Nov", "Dec"]


def write_months(path, months, transform=DEGREES, **options):
    values = np.array(months)[:, None, None] * np.ones((10, 10))
    with rasterio.open(
        path, "w", "GTiff", 10, 10, len(months), "EPSG:4326", transform, "float32", **options
    ) as out:
        out.write(values)
    return path


def stages(valley, **flow):
    climate = {"model": "water-balance", "precipitation_mm": RAIN_MM, "temperature_c": WARMTH_C}
    given = {key: value for key, value in (climate | flow).items() if value is not None}
    found = Stages(headrace.load_study(valley | {"flow": given}))
    found["water"]
    return found


def noted(found, code):
    return " ".join(note.text for note in found.notes if note.code == code)


def month_flows(water):
    """(node, month), over the mean."""
    shapes = water.regime.shapes
    time = water.regime.month_shares(shapes.of_node)
    return (time * shapes.relative_flows[shapes.of_node, None]).sum(axis=2) / MONTH_SHARES


def test_yearly_numbers_are_applied_to_each_cell_at_its_height(valley):
    found = stages(valley, precipitation_mm=1500, temperature_c=-2)
    cells_mm = runoff_mm(1500, -2 - 0.0065 * (valley_m() - valley_m().mean()))
    water = found["water"]
    assert water.natural_m3s.max() == approx(cells_mm.sum() * CELL_M**2 / 1000 / 31_536_000, 1e-4)
    assert water.has_curve and water.curve_is_assumed  # in format 1 too
    assert water.regime.month_shares(np.array([0])) is None
    assert f"{valley_m().mean():,.0f} m" in noted(found, "temperature_height_assumed")
    assert "no seasons" in noted(found, "curve_from_climate")


def test_a_coarse_map_is_brought_from_its_cells_mean_heights_to_the_ground(valley, tmp_path):
    # The true ground goes on beyond the DEM, which cuts the map's outer cells.
    rows, columns = np.indices((150, 120)) - 15
    true_c = 12 - 0.0065 * (1000 - 3.0 * rows + 15.0 * np.abs(columns - 40))
    coarse = Affine(30 * CELL_M, 0, WEST_M - 15 * CELL_M, 0, -30 * CELL_M, NORTH_M + 15 * CELL_M)
    path = write_raster(tmp_path / "t.tif", true_c.reshape(5, 30, 4, 30).mean((1, 3)), coarse)
    dem = Stages(headrace.load_study(valley))["terrain"].dem
    assert read_temperature(path, dem, Notes()).yearly == approx(true_c[15:135, 15:96], abs=0.01)


def test_twelve_months_mean_the_same_in_every_form(valley, tmp_path):
    forms = {"bands": write_months(tmp_path / "rain.tif", RAIN_MM)}
    for month, rain_mm in enumerate(RAIN_MM):
        for name in (f"CHELSA_pr_{month + 1}_1981-2010_V.2.1", f"rain-{NAMES[month]}"):
            write_months(tmp_path / f"{name}.tif", [rain_mm])
    forms |= {"numbered": tmp_path / "CHELSA_*.tif", "named": tmp_path / "rain-*.tif"}
    forms["list"] = [tmp_path / f"rain-{name}.tif" for name in NAMES]
    with rasterio.open(write_months(tmp_path / "packed.tif", 10 * np.array(RAIN_MM)), "r+") as file:
        file.scales = [0.1] * 12
    forms["packed"] = tmp_path / "packed.tif"
    expected = stages(valley)["water"]
    for form in forms.values():
        water = stages(valley, precipitation_mm=form)["water"]
        assert water.natural_m3s == approx(expected.natural_m3s, rel=1e-5)
        assert month_flows(water) == approx(month_flows(expected), rel=1e-4)


def test_kelvin_is_converted_and_gaps_are_filled(valley, tmp_path):
    plain = stages(valley, temperature_c=write_months(tmp_path / "c.tif", WARMTH_C))
    path = write_months(tmp_path / "k.tif", np.add(WARMTH_C, 273.15), nodata=-9999)
    with rasterio.open(path, "r+") as file:
        file.write(np.where(np.arange(10)[:, None] == 5, -9999, file.read(3)), 3)
    found = stages(valley, temperature_c=path)
    assert "kelvin" in noted(found, "unit_assumed") and noted(found, "map_gaps_filled")
    assert found["water"].natural_m3s == approx(plain["water"].natural_m3s, rel=0.03)


def test_bad_maps_are_refused(valley, tmp_path):
    for month in range(12):
        write_months(tmp_path / f"x{'abcdefghijkl'[month]}.tif", [100])
        shifted = Affine(0.05, 0, 8.8 - 0.02 * (month == 4), 0, -0.05, 47.2)
        write_months(tmp_path / f"y{month}.tif", [100], shifted)
    far = Affine(0.05, 0, 80, 0, -0.05, 30)
    rain = {
        "has 11 bands": write_months(tmp_path / "short.tif", RAIN_MM[1:]),
        "negative values": write_months(tmp_path / "negative.tif", [-5, *RAIN_MM[1:]]),
        "more than falls": write_months(tmp_path / "packed.tif", 100 * np.array(RAIN_MM)),
        "mm a month": write_months(tmp_path / "metres.tif", np.array(RAIN_MM) / 1000),
        "does not overlap": write_months(tmp_path / "far.tif", RAIN_MM, far),
        "do not tell their months": tmp_path / "x?.tif",
        "2 files cover": tmp_path / "y1?.tif",
        "not on the grid": [tmp_path / f"y{month}.tif" for month in range(12)],
    }
    for words, source in rain.items():
        with pytest.raises(headrace.InputError, match=words):
            stages(valley, precipitation_mm=source)
    for source in (write_months(tmp_path / "tenths.tif", 10 * np.array(WARMTH_C)), 45):
        with pytest.raises(headrace.InputError, match="tenths of a degree"):
            stages(valley, temperature_c=source)


@pytest.mark.parametrize(
    ("flow", "words"),
    [
        ({"temperature_c": None}, "needs precipitation_mm and temperature_c"),
        ({"temperature_c": [1, 2, 3]}, "twelve numbers or twelve files"),
        ({"temperature_c": [*WARMTH_C[1:], "dec.tif"]}, "twelve numbers or twelve files"),
        ({"temperature_c": "-1,5"}, "written like"),
        ({"precipitation_mm": [-1, *RAIN_MM[1:]]}, "0 or more"),
        ({"model": "piedmont-plan", "curve": "climate"}, "needs model"),
    ],
)
def test_bad_settings_are_refused(valley, flow, words):
    with pytest.raises(headrace.StudyError, match=words):
        stages(valley, **flow)


def test_a_high_stream_peaks_later_and_months_add_up(valley, tmp_path):
    rows = np.indices(valley_m().shape)[0]
    valley["terrain"] = {"dem": write_raster(tmp_path / "high.tif", valley_m() + 2200 - 20 * rows)}
    valley["terrain"]["min_catchment_km2"] = 0.5
    water = stages(valley)["water"]
    flows = month_flows(water)
    high, low = water.terrain.bed_m.argmax(), water.natural_m3s.argmax()
    assert flows[high].argmax() > flows[low].argmax() and flows[high, 1] < flows[low, 1] / 2
    assert flows @ MONTH_SHARES == approx(1, rel=1e-4)
    # Lower down, the river has all of its upper water in every month.
    assert (water.natural_m3s[low] * flows[low] > water.natural_m3s[high] * flows[high]).all()
    first, group = water.regime.alike()
    assert (water.regime.shapes.of_node[first[group]] == water.regime.shapes.of_node).all()


def test_a_gauge_corrects_the_mean_and_a_record_the_curve(valley, tmp_path):
    gauge = {"gauge_xy": [RIVER_X, row_y(119)], "gauge_mean_m3s": 0.3}
    free, found = stages(valley)["water"], stages(valley, **gauge)
    assert found["water"].natural_m3s == approx(0.3 * free.natural_m3s / free.natural_m3s.max())
    assert month_flows(found["water"]) == approx(month_flows(free))
    assert found["water"].natural.flow_error is None and not noted(found, "runoff_from_climate")

    dates, flow_m3s = seasonal_river(280, years=4)
    gauge["record"] = write_record(tmp_path / "flow.csv", dates, flow_m3s**2 / 50)
    found = stages(valley, **gauge)
    assert month_flows(found["water"])[0].argmax() >= 10 and noted(found, "seasons_from_record")
    own = stages(valley, **gauge, curve="climate")
    assert month_flows(own["water"]) == approx(month_flows(free))
    assert "climate curve fits" in noted(own, "curve_fits_poorly")
    other = stages(valley, curve="mountain")["water"]
    assert month_flows(other)[0].argmax() == month_flows(free)[0].argmax()


def test_monthly_rain_serves_the_other_sources_as_its_sum(valley, tmp_path):
    path = write_months(tmp_path / "rain.tif", RAIN_MM)
    gauge = {"model": None, "gauge_xy": [RIVER_X, row_y(119)], "gauge_mean_m3s": 0.3}
    for flow in ({"model": "piedmont-plan"}, gauge):
        found, yearly = (stages(valley, **flow, precipitation_mm=p) for p in (path, sum(RAIN_MM)))
        assert found["water"].natural_m3s == approx(yearly["water"].natural_m3s, rel=1e-5)
        assert "flow.temperature_c" in noted(found, "setting_unused")


def test_months_of_rain_alone_give_seasons_only_in_the_tropics(valley, tmp_path):
    monsoon_mm = [0, 0, 0, 10, 60, 400, 700, 600, 300, 50, 0, 0]
    found = stages(valley, precipitation_mm=monsoon_mm, temperature_c=22)
    assert noted(found, "months_unused") and not noted(found, "climate_untested")
    near_equator = Affine(CELL_M, 0, WEST_M, 0, -CELL_M, 1_000_000)
    valley["terrain"]["dem"] = write_raster(
        tmp_path / "tropical.tif", valley_m(), near_equator, CRS
    )
    found = stages(valley, precipitation_mm=monsoon_mm, temperature_c=22)
    flows = month_flows(found["water"])[-1]
    assert (
        flows.argmax() == 7 and flows[2] < 0.15 and "tropical" in noted(found, "climate_untested")
    )


@pytest.mark.parametrize(
    ("rain_mm", "warmth_c", "words"),
    [(12, 24, "factor of two"), (400, 10, "as good as the rain map"), (25, -14, "freeze solid")],
)
def test_far_climates_give_a_flow_and_a_warning(valley, rain_mm, warmth_c, words):
    found = stages(
        valley, precipitation_mm=[rain_mm] * 12, temperature_c=list(warmth_c + 9 * SUMMER)
    )
    assert words in noted(found, "climate_untested")
    assert (found["water"].natural_m3s > 0).all() and np.isfinite(month_flows(found["water"])).all()


def test_an_inflow_has_the_maps_climate_and_a_stated_flow_no_model_error(valley, tmp_path):
    path = write_points(tmp_path / "in.gpkg", [60], flow_m3s=[30], area_km2=[900])
    found, alone = stages(valley, inflows=path), stages(valley)["water"].natural
    natural = found["water"].natural
    assert noted(found, "inflow_climate_assumed") and natural.sd_m3s == approx(alone.sd_m3s, 0.01)
    assert natural.flow_error.at(np.array([-1]), 0.05) == approx(0.05, abs=0.005)
    low_flows = [one.curves.shapes.relative_quantile(0.95)[-1] for one in (natural, alone)]
    assert low_flows[0] > 1.1 * low_flows[1]  # a large river is steadier


def test_the_measured_error_is_the_monte_carlo_default(valley, tmp_path):
    valley["flow"] = {"model": "water-balance", "precipitation_mm": RAIN_MM}
    valley["flow"]["temperature_c"] = write_months(tmp_path / "warmth.tif", WARMTH_C)
    valley |= {"siting": {"max_length_m": 400}, "uncertainty": {"draws": 100, "resitings": 2}}
    results = headrace.run(valley)
    nodes, error = results.nodes, results.uncertainty["flow_error"]
    yearly_mm = (nodes.natural_m3s / nodes.catchment_km2).median() * 31_536
    assert error == approx(0.157 + np.log(1 + 126 / yearly_mm), abs=0.002)
    assert (nodes.natural_sd_m3s / nodes.natural_m3s).median() == approx(error, abs=0.002)
    assert not any("flow_error" in warning for warning in results.warnings)
    same, less = (headrace.run(valley, {"uncertainty.flow_error": e}) for e in (error, 0.05))
    low = "energy_p10_mwh"
    assert same.uncertainty[low] == approx(results.uncertainty[low], rel=0.002)
    assert less.uncertainty[low] > 1.05 * results.uncertainty[low]


def test_basins_run_apart_get_the_flow_of_one_run(valley, tmp_path):
    flow = {"model": "water-balance", "precipitation_mm": RAIN_MM}
    flow["temperature_c"] = write_months(tmp_path / "warmth.tif", WARMTH_C)
    valley |= {"flow": flow, "siting": {"max_length_m": 100}}
    ends = ((-1, 69.5), (69.5, 121))
    halves = [
        shapely.box(WEST_M, row_y(south), WEST_M + 3000, row_y(north)) for north, south in ends
    ]
    basins = {"terrain.basins": write_layer(tmp_path / "basins.gpkg", halves)}
    whole, parts = (headrace.run(valley, changes).nodes for changes in ({}, basins))
    for column in ("natural_m3s", "natural_sd_m3s"):
        assert parts[column].max() == approx(whole[column].max())


def test_check_describes_the_months_and_the_balance(valley, tmp_path):
    valley["flow"] = {"model": "water-balance", "temperature_c": WARMTH_C}
    valley["flow"]["precipitation_mm"] = write_months(tmp_path / "rain.tif", RAIN_MM)
    found = check_study(headrace.load_study(valley), lambda *_: None)
    assert not found.problems
    assert "means of January to December: 150, 140, 160," in " ".join(found.readings[1].facts)
    assert "2,210 mm of precipitation a year at 3.0 °C" in " ".join(found.facts)
    assert "highest in May" in " ".join(found.facts)
