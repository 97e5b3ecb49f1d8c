"""OpenStreetMap: its server's failures, its real replies, and what its tags are taken to mean."""

import json

import pytest
import shapely
from fetched_places import Valleys
from fetching import CATALOGUE
from open_data import OVERPASS, Fault

from headrace.io.remote import osm_tags
from headrace.io.remote.box import Box
from headrace.io.remote.client import DownloadError
from headrace.io.remote.overpass import Overpass

LAND = Valleys(9.5, 46.5)
BOX = Box(*LAND.box())
PARKS = [LAND.park(-1, 1, 1, 3, name="Middle"), LAND.park(2, 4, 3, 6, name="Corner")]


@pytest.fixture
def mirror(new_mirror):
    return new_mirror(LAND.world(osm=PARKS))


@pytest.fixture
def parks(mirror, new_client):
    def ask(box=BOX, **options):
        overpass = Overpass(new_client(mirror, **options), CATALOGUE["osm"])
        return sorted(element.name for element in overpass.in_box(osm_tags.PROTECTED, box))

    return ask


NOT_REPLIES = [b"", b"<html>Busy</html>", b'{"elements": [{"type": "no', b"{}", b'{"elements": []}']


@pytest.mark.parametrize("what", [404, 429, 504, "remark", "cut", "stall", *NOT_REPLIES])
def test_one_failure_changes_nothing_and_nothing_is_asked_twice(what, mirror, parks):
    mirror.faults = [Fault("interpreter", what, times=1)]
    assert parks(timeout_s=0.4 if what == "stall" else 60) == ["Corner", "Middle"]
    mirror.requests.clear()
    assert (parks(), mirror.requests) == (["Corner", "Middle"], [])


@pytest.mark.parametrize("what", [404, 406, 429, 504, "remark", "cut", "silent", *NOT_REPLIES])
def test_a_lasting_failure_is_never_taken_for_no_parks(what, mirror, parks, waits):
    mirror.faults = [Fault("interpreter", what)]
    with pytest.raises(DownloadError):
        parks(timeout_s=0.05 if what == "silent" else 60)
    assert len(mirror.requests) <= 12
    assert sum(waits) < 260
    mirror.faults = []
    assert parks() == ["Corner", "Middle"]


@pytest.mark.parametrize("status", [406, 429])
def test_a_refusal_is_not_dodged_at_the_second_server(status, mirror, parks, waits):
    mirror.faults = [Fault(OVERPASS[0], status)]
    with pytest.raises(DownloadError, match=str(status)):
        parks()
    assert mirror.asked(OVERPASS[1]) == []
    assert waits.count(30) == (2 if status == 429 else 0)


def test_a_box_that_is_too_much_is_asked_in_quarters(mirror, parks):
    mirror.faults = [
        Fault(f"{BOX.south:.5f},{BOX.west:.5f},{BOX.north:.5f},{BOX.east:.5f}", "remark")
    ]
    assert parks() == ["Corner", "Middle"]
    assert len(mirror.requests) == 2 + 4
    assert (parks(), len(mirror.requests)) == (["Corner", "Middle"], 6)


def test_a_large_box_is_split_beforehand_with_pauses(mirror, parks, waits):
    assert parks(BOX.widened(30)) == ["Corner", "Middle"]
    assert (len(mirror.requests), len(waits)) == (4, 3)


def replied(name, data, mirror, new_client):
    mirror.faults = [Fault("interpreter", (data / f"open/overpass/{name}.json").read_bytes())]
    return Overpass(new_client(mirror), CATALOGUE["osm"]).in_box(name, BOX)


def test_a_real_relation_has_its_parts_and_holes_unless_a_piece_is_lost(data, mirror, new_client):
    (element,) = replied("relation_with_holes", data, mirror, new_client)
    parts = shapely.get_parts(element.area)
    assert (len(parts), shapely.get_num_interior_rings(parts).sum()) == (9, 21)
    element.parts.remove(next(part for part in element.parts if part[0] != part[-1]))
    assert element.area is None


def test_real_power_lines_are_told_apart_by_voltage(data, mirror, new_client):
    lines = [e for e in replied("power_tamil_nadu", data, mirror, new_client) if e.line]
    raw = json.loads((data / "open/overpass/power_tamil_nadu.json").read_bytes())["elements"]
    assert len(lines) == sum(element["type"] == "way" for element in raw) > 60
    usable = {e.tags.get("voltage") for e in lines if osm_tags.is_usable_grid(e.tags)}
    assert not usable & {"110000", "230000", "400000", "765000"}


@pytest.mark.parametrize(
    ("tags", "usable"),
    [
        ({"power": "minor_line"}, True),
        ({"power": "minor_line", "voltage": "400"}, False),
        ({"power": "line"}, False),
        ({"power": "line", "voltage": "33 kV"}, True),
        ({"power": "line", "voltage": "380000;220000"}, False),
        ({"power": "line", "voltage": "66000", "frequency": "16.7"}, False),
        ({"power": "cable", "voltage": "20000"}, True),
        ({"power": "tower", "voltage": "20000"}, False),
        ({"power": "substation"}, True),
        ({"power": "substation", "voltage": "380000;110000"}, True),
        ({"power": "substation", "voltage": "380000;220000"}, False),
        ({"power": "substation", "substation": "traction"}, False),
    ],
)
def test_what_a_small_plant_can_connect_to(tags, usable):
    assert osm_tags.is_usable_grid(tags) == usable


def test_a_rivers_banks_are_no_lake():
    kinds = [{}, {"water": "lake"}, {"water": "reservoir"}, {"water": "river"}, {"water": "canal"}]
    assert [osm_tags.is_lake({"natural": "water"} | kind) for kind in kinds] == [1, 1, 1, 0, 0]
