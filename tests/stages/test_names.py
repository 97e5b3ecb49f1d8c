"""A plant has the name of the river that it is on, and never merely that of the nearest."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from landscapes import CRS, RIVER_X, WEST_M, row_y, write_layer, write_raster, xy_of

import headrace
from headrace.errors import InputError
from headrace.stages.cache import Stages

MAIN = [(0, 40), (119, 40)]
BROOK = [(40, 80), (80, 40)]  # joins the main river on row 80


def line(points, east_m=0):
    return shapely.LineString(np.add([xy_of(*point) for point in points], (east_m, 0)))


@pytest.fixture
def forked(tmp_path):
    rows, columns = np.indices((120, 81))
    main_m = 1000 - 3.0 * rows + 15.0 * np.abs(columns - 40)
    brook_m = 760 + 4.0 * (columns - 40) + 15.0 * np.abs(rows + columns - 120)
    ground_m = np.where(columns > 40, np.minimum(main_m, brook_m), main_m)
    dem = write_raster(tmp_path / "forked.tif", ground_m)
    return {"terrain": {"dem": dem, "min_catchment_km2": 0.3}, "flow": {"runoff_mm": 3000}}


def named_layer(path, shapes, **columns):
    layer = gpd.GeoDataFrame(
        {"name": list(shapes), **columns}, geometry=[*shapes.values()], crs=CRS
    )
    layer.to_crs(4326).to_file(path)
    return path


def names_found(study, changes):
    """Those along the main river, and those along the brook."""
    stages = Stages(headrace.load_study(study, changes))
    names, (x, y) = stages["names"].river_of_node, stages["terrain"].node_xy_m.T
    on_main = (x == RIVER_X) & (y < row_y(30)) & (y > row_y(115))
    on_brook = np.isclose(x - RIVER_X, y - row_y(80)) & (x > RIVER_X) & (x < RIVER_X + 600)
    assert on_main.sum() > 80 and on_brook.sum() > 15
    return set(names[on_main]), set(names[on_brook])


@pytest.mark.parametrize("east_m", [0, 50, -50])
@pytest.mark.parametrize(
    ("lines", "main", "brook"),
    [
        ({"Inn": MAIN, "Susasca": BROOK}, {"Inn"}, {"Susasca"}),
        ({"Inn": MAIN[::-1]}, {"Inn"}, {""}),
        ({"Susasca": BROOK}, {""}, {"Susasca"}),
        ({"Crosses it": [(100, 0), (100, 80)]}, {""}, {""}),
        ({"Runs beside it at last": [(50, 5), (90, 37), (102, 38), (104, 40)]}, {""}, {""}),
        ({"Next valley": [(0, 28), (119, 28)]}, {""}, {""}),
    ],
    ids=["both", "main", "brook", "crossing", "side stream", "far"],
)
def test_a_line_names_only_the_river_that_it_follows(forked, tmp_path, lines, main, brook, east_m):
    shapes = {name: line(points, east_m) for name, points in lines.items()}
    found = names_found(forked, {"names": named_layer(tmp_path / "n.gpkg", shapes)})
    assert found[0] == main
    # The brook's last cells may stay unknown.
    assert brook <= found[1] <= brook | {""}


def test_a_canal_is_no_river_and_a_name_may_change(forked, tmp_path):
    shapes = {
        "Mill race": line(MAIN),
        "Upper": line([(0, 41), (80, 41)]),
        "Lower": line([(80, 41), (119, 41)]),
    }
    layer = named_layer(tmp_path / "n.gpkg", shapes, waterway=["canal", "stream", "river"])
    assert names_found(forked, {"names": layer})[0] == {"Upper", "Lower"}


def test_the_river_lines_give_names_unless_a_names_layer_does(forked, tmp_path):
    rivers = named_layer(tmp_path / "r.gpkg", {"En": line(MAIN), "Susasca": line(BROOK)})
    own = named_layer(tmp_path / "n.gpkg", {"Inn": line(MAIN)})
    assert names_found(forked, {"terrain.rivers": rivers}) == ({"En"}, {"Susasca"})
    assert names_found(forked, {"terrain.rivers": rivers, "names": own}) == ({"Inn"}, {"Susasca"})


@pytest.mark.parametrize("by_basin", [False, True])
def test_plants_get_their_river_and_the_place_within_3_km(valley, tmp_path, by_basin):
    village = shapely.Point(RIVER_X + 2900, row_y(119))
    layers = [
        named_layer(tmp_path / "r.gpkg", {"Río Ñuble": line(MAIN)}),
        named_layer(tmp_path / "p.gpkg", {"Žabljak": village, "": shapely.Point(xy_of(119, 40))}),
    ]
    changes = {"names": layers, "flow.curve": "exponential"}
    if by_basin:
        halves = [
            shapely.box(WEST_M, row_y(n), WEST_M + 2500, row_y(n - 70)) for n in (69.5, 139.5)
        ]
        changes["terrain.basins"] = write_layer(tmp_path / "b.gpkg", halves)
    results = headrace.run(valley, changes)
    plants = results.plants
    is_near = np.hypot(plants.return_x - village.x, plants.return_y - village.y) <= 3000
    assert 0 < is_near.sum() < len(plants)
    assert list(plants.place) == ["Žabljak" if near else "" for near in is_near]
    assert set(plants.river) == {"Río Ñuble"}
    assert set(results._labels["name"]) == {"Río Ñuble", "Žabljak"}
    assert sorted(results._durations["plant_id"]) == list(plants.plant_id)
    # An exponential curve is above ln 2 of its mean for half of the time.
    assert results._durations["q50"].to_numpy() == pytest.approx(np.log(2), abs=1e-3)


def test_a_layer_without_names_is_refused(forked, tmp_path):
    with pytest.raises(InputError, match=r"n\.gpkg: has no attribute called name"):
        names_found(forked, {"names": write_layer(tmp_path / "n.gpkg", [line(MAIN)])})
