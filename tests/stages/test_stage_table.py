"""Each setting changed in turn: a sweep, which reuses stages, must equal a fresh run."""

from dataclasses import replace
from typing import Literal, get_args, get_origin

import numpy as np
import pandas as pd
import pytest
import shapely
from landscapes import RIVER_X, row_y, valley_m, write_layer, write_raster
from rivers import seasonal_river, stormy_rain, write_points, write_record

import headrace
from headrace.parameters import sections
from headrace.plant.costs import COST_MODELS
from headrace.stages.table import STAGES

BASE = {
    "terrain.dem": "dem.tif",
    "terrain.min_catchment_km2": 2,
    "flow.runoff_mm": 3000,
    "siting.max_length_m": 200,
    "costs.power_grid": "grid.gpkg",
    "costs.roads": "road.gpkg",
    "finance.price_per_kwh": 1,
}
CURVE = {"flow.curve": "exponential"}
RECORD = {"flow.record": "flow.csv"}
NO_MAP = {"flow.runoff_mm": None}
RAIN = NO_MAP | {"flow.rain_record": "rain.csv"}
MODEL = NO_MAP | {"flow.model": "piedmont-plan", "flow.precipitation_mm": 3000}
GAUGE = {"flow.gauge_xy": [RIVER_X, row_y(100)], "flow.gauge_mean_m3s": 0.7}
AREAS = {"flow.environmental_areas": "park.gpkg", "flow.environmental_factor": 1.2}
LAND = {"land.use": "land.tif", "land.table": "corine"}
VIEW = {"viewshed.viewpoints": "point.gpkg", "viewshed.range_m": 300}
FORMAT_2 = {"format_version": 2}
REFERENCE = FORMAT_2 | {"costs.reference_projects": "built.csv"}
LEAST_RIVER = {"siting.objective": "least-river", "siting.target_power_kw": 50}

# The settings under which a key counts, by the start of its name.
NEEDS = {
    ("terrain.burn", "terrain.river_snap"): {"terrain.rivers": "river.gpkg"},
    ("flow.precipitation", "flow.descriptors", "flow.model"): MODEL,
    ("flow.temperature",): MODEL | {"flow.model": "water-balance", "flow.temperature_c": 8},
    ("flow.discharge",): NO_MAP | {"flow.discharge_m3s": "less_discharge.tif"},
    ("flow.gauge_",): GAUGE,
    ("flow.record_",): RECORD,
    ("flow.gamma",): {"flow.curve": "gamma", "flow.gamma_shape": 1},
    ("flow.rain_", "flow.evapo", "flow.soil", "flow.recession", "flow.dry"): RAIN,
    ("flow.snap",): {"flow.withdrawals": "users.gpkg", "siting.existing": "users.gpkg"} | GAUGE,
    ("flow.piedmont",): {"flow.environmental_rule": "piedmont"},
    ("flow.veneto",): {"flow.environmental_rule": "veneto"},
    ("flow.environmental_areas", "flow.environmental_factor"): AREAS,
    ("siting.border",): {"siting.area": "bank.gpkg"},
    ("siting.target",): LEAST_RIVER,
    ("viewshed.",): VIEW,
    ("plant.design", "plant.availability"): CURVE,
    ("plant.tunnel", "plant.penstock_sizing", "costs.region", "costs.unit"): FORMAT_2,
    ("finance.currency", "finance.exchange"): {
        "finance.currency": "CHF",
        "finance.exchange_rate": 1,
    },
    ("finance.monthly",): RECORD,
    ("finance.tariff", "finance.price_after"): {
        "finance.tariff_years": 10,
        "finance.price_after_tariff_per_kwh": 0.5,
        "finance.inflation_rate": 0.05,
    },
    ("finance.water_fee_exempt",): {"finance.water_fee_per_kw": 110},
    ("finance.debt",): {"finance.debt_interest_rate": 0.05, "finance.debt_years": 10},
    ("land.use", "land.table", "land.unknown"): LAND,
    ("village.max_road",): {"village.roads": "road.gpkg"},
    ("village.translations",): {"village.language": "sw", "village.translations": "road.gpkg"},
    ("village.currency",): {"village.cost_of_1_kw": 1, "village.reference_price_per_kw": 1},
}
# Keys for which `other_value` cannot guess a valid one.
VALUES = {
    "names": ["place.gpkg"],
    "terrain.dem": "steeper.tif",
    "terrain.rivers": "river.gpkg",
    "terrain.lakes": "park.gpkg",
    "terrain.reservoirs": "park.gpkg",
    "terrain.waterfalls": "point.gpkg",
    "terrain.glaciers": "park.gpkg",
    "terrain.sinks": "point.gpkg",
    "terrain.basins": "park.gpkg",
    "terrain.window_cells": 50,
    "flow.discharge_m3s": "discharge.tif",
    "flow.precipitation_mm": 2500,
    "flow.temperature_c": -2,
    "flow.model": "model.json",
    "flow.descriptors": {"elevation": 2000},
    "flow.inflows": "point.gpkg",
    "flow.withdrawals": "users.gpkg",
    "flow.record": "flow.csv",
    "flow.record_column": "flow (m3/s)",
    "flow.gauge_xy": [RIVER_X, row_y(80)],
    "flow.gauge_area_km2": 5,
    "flow.gauge_mean_m3s": 0.5,
    "flow.gauges": "gauge.gpkg",
    "flow.curve": "exponential",
    "flow.rain_record": "wetter.csv",
    "flow.rain_column": "rain (mm)",
    "flow.rain_gauges": "point.gpkg",
    "flow.environmental_rule": "50%",
    "flow.environmental_m3s": 0.2,
    "flow.environmental_areas": "other_park.gpkg",
    "siting.objective": "energy",
    "siting.max_intake_elevation_m": 800,
    "siting.existing": "users.gpkg",
    "siting.area": "park.gpkg",
    "siting.frontier_points": 2,
    "exclude": [{"layer": "park.gpkg"}],
    "sources": [{"name": "Parks", "credit": "The parks office"}],
    "viewshed.viewpoints": "users.gpkg",
    "viewshed.min_viewpoints": 1,
    "plant.turbines": "turbines.toml",
    "land.use": "other_land.tif",
    "land.table": "land.csv",
    "costs.power_grid": "road.gpkg",
    "costs.roads": "grid.gpkg",
    "uncertainty.cost_error": 0.1,
    "plant.max_units": 2,
    **dict.fromkeys(("costs.power_line_per_m", "costs.grid_connection", "costs.road_per_m"), 900),
    "costs.reference_projects": "dearer.csv",
    "village.max_road_distance_m": 500,
    "village.translations": "park.gpkg",
}
FIELDS = {
    f"{name}.{key}": field
    for name, section in sections(headrace.Study).items()
    for key, field in section.model_fields.items()
    if name not in ("exclude", "sources")
} | {
    name: field
    for name, field in headrace.Study.model_fields.items()
    if name not in sections(headrace.Study) or name in ("exclude", "sources")
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, ground_m = tmp_path_factory.mktemp("inputs"), valley_m()
    rows, columns = np.indices(ground_m.shape)
    rasters = {
        "dem": ground_m,
        "steeper": 1.3 * ground_m,
        "land": np.where(columns < 10, 7, 311),
        "other_land": np.where(rows < 60, 332, 231),
        "discharge": (columns == 40) * rows / 150,
        "less_discharge": (columns == 40) * rows / 200,
    }
    for name, values in rasters.items():
        write_raster(folder / f"{name}.tif", values)
    layers = {
        name: shapely.LineString([(RIVER_X + east_m, row_y(0)), (RIVER_X + east_m, row_y(119))])
        for name, east_m in (("river", 0), ("grid", 200), ("road", -90))
    }
    for name, row in (("park", 70), ("other_park", 95)):
        layers[name] = shapely.Point(RIVER_X, row_y(row)).buffer(200)
    layers["bank"] = shapely.box(RIVER_X + 130, row_y(119), RIVER_X + 900, row_y(0))
    for name, shape in layers.items():
        write_layer(folder / f"{name}.gpkg", [shape])
    dates, rain_mm = stormy_rain(4)
    write_record(folder / "flow.csv", *seasonal_river(years=4))
    write_record(folder / "rain.csv", dates, 3 * rain_mm, "rain (mm)")
    write_record(folder / "wetter.csv", dates, 4 * rain_mm, "rain (mm)")
    write_points(folder / "point.gpkg", [60], flow_m3s=[1], record=["wetter.csv"])
    write_points(folder / "place.gpkg", [60], name=["Mill"])
    write_points(folder / "gauge.gpkg", [100], record=["flow.csv"], mean_m3s=[0.5])
    basins = pd.DataFrame({"rain": [1000, 1500, 2000, 2500, 3000, 3500]})
    basins.assign(mm=0.8 * basins.rain + [0, 9, -9, 0, 5, 0]).to_csv(folder / "basins.csv")
    headrace.regress(folder / "basins.csv", "mm", ["rain"], unit="mm/y", out=folder / "model.json")
    users = {"id": ["a", "a"], "kind": ["intake", "return"], "capacity_m3s": [0.2, None]}
    write_points(folder / "users.gpkg", [50, 70], **users)
    for name, cost in (("built", 2e6), ("dearer", 4e6)):
        (folder / f"{name}.csv").write_text(f"head_m,design_flow_m3s,capital_cost\n90,0.5,{cost}\n")
    (folder / "land.csv").write_text("code,class\n311,rock\n7,ice\n")
    (folder / "turbines.toml").write_text(
        '[[turbine]]\nname = "own"\nhead_m = [1, 99]\nflow_m3s = [0, 9]\npoints = [[1, 0.95]]\n'
    )
    return folder


def other_value(key, now):
    field = FIELDS[key]
    if key in VALUES:
        return VALUES[key]
    if key.startswith("village.") and str(field.examples).endswith(".gpkg']"):
        return "park.gpkg"
    if key == "costs.model":
        return next(name for name in COST_MODELS if name != now)
    if isinstance(now, bool):
        return not now
    if get_origin(field.annotation) is Literal:
        return next((word for word in get_args(field.annotation) if word != now), now)
    if isinstance(now, int | float):
        return type(now)(0.8 * now + 0.01 if isinstance(now, float) else now + 1)
    return field.examples[0] if field.examples else f"{now}2"


def changed(key, base):
    """The settings before and after a change of this key."""
    needs = next((extra for starts, extra in NEEDS.items() if key.startswith(starts)), {})
    before = {name: value for name, value in (BASE | base | needs).items() if value is not None}
    now = load(before)
    for name in key.split("."):
        now = getattr(now, name)
    return before, before | {key: other_value(key, now)}


def load(settings):
    return headrace.load_study({}, settings)


def assert_sweep_equals_run(key, before, after):
    """Returns whether the change had any effect."""
    swept = headrace.sweep(load(after), {key: [before.get(key), after[key]]})
    fresh = headrace.run(load(after))
    found, expected = swept.plants.query("scenario == 2"), fresh.plants.drop(columns="geometry")
    assert len(found) == len(expected)
    if len(found):
        shared = [name for name in expected if name in found]
        found = found[shared].reset_index(drop=True)
        pd.testing.assert_frame_equal(found, expected[shared], check_dtype=False, rtol=1e-9)
    assert dict(swept.scenarios.iloc[1][list(fresh.potential)]) == pytest.approx(fresh.potential)
    assert {note.code for note in fresh._notes} <= {note.code for note in swept._notes}
    return swept.scenarios.npv.nunique() > 1


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("key", FIELDS)
def test_a_sweep_equals_a_fresh_run(key, version, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert_sweep_equals_run(key, *changed(key, {"format_version": version}))


@pytest.mark.parametrize(
    "key", ["finance.price_per_kwh", "flow.curve", "plant.generator_efficiency"]
)
def test_reference_projects_are_fitted_anew(key, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert assert_sweep_equals_run(key, *changed(key, REFERENCE))


@pytest.mark.parametrize("key", [key for key in FIELDS if key.startswith("finance.")])
def test_with_a_duration_curve_plants_are_sized_anew_for_each_finance(key, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert_sweep_equals_run(key, *changed(key, CURVE))


def test_the_changes_move_the_figures(folder, monkeypatch):
    monkeypatch.chdir(folder)
    for key in ("costs.power_grid", "flow.piedmont_k", "land.table", "viewshed.range_m"):
        assert assert_sweep_equals_run(key, *changed(key, {})), key


@pytest.mark.parametrize(
    ("name", "key"),
    [(name, key) for name, stage in STAGES.items() for key in (*stage.settings, *stage.also)],
)
def test_it_fails_when_a_setting_is_taken_from_a_stages_list(name, key, folder, monkeypatch):
    monkeypatch.chdir(folder)
    stage = STAGES[name]
    fewer = [one for one in stage.settings if one != key]
    also = {one: applies for one, applies in stage.also.items() if one != key}
    monkeypatch.setitem(STAGES, name, replace(stage, settings=fewer, also=also))
    field = key if key in FIELDS else next(one for one in FIELDS if one.startswith(f"{key}."))
    # Some keys are read only with reference projects, and the currency only by Garegnani's note.
    needs_reference = key in stage.also and name == "calibration"
    base = REFERENCE if needs_reference else {} if key == "finance.currency" else FORMAT_2
    base = {"terrain.basins": "park.gpkg"} if (name, key) == ("terrain", "viewshed") else base
    field = "title" if key == "costs.reference_projects" else field
    with pytest.raises(AttributeError, match="has no attribute"):
        assert_sweep_equals_run(field, *changed(field, base))
