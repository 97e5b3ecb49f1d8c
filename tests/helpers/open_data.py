"""A mirror of the open data on loopback, in the formats of the real services.

Its addresses are written out here, and not read from the product's own list.
"""

import gzip
import json
import math
import re
import threading
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qs

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from rasterio.io import MemoryFile
from rasterio.windows import Window

CHELSA = "os.unil.cloud.switch.ch/chelsa02/chelsa/global"
OLD_CHELSA = "os.zhdk.cloud.switch.ch/chelsav2/GLOBAL/climatologies/1981-2010"
OVERPASS = ("overpass-api.de/api/interpreter", "overpass.private.coffee/api/interpreter")
_DEM = r"copernicus-dem-(30|90)m\.s3\.amazonaws\.com/"
_CORNER = r"([NS])(\d\d)(?:_00_)?([EW])(\d{3})"
_CHELSA_GRID = Affine(0.0083333333, 0, -180.00013889, 0, -0.0083333333, 83.99986042)


@dataclass
class World:
    """What the services hold. Outside `extent`, the files have no blocks."""

    extent: tuple
    height_m: object  # a function of longitude and latitude, like the next three
    rain_mm: object = lambda lon, lat, month: 100 + 10 * month + 0 * lon
    temperature_c: object = lambda lon, lat, month: 13 - abs(month - 7) * 2.0 + 0 * lon
    land: object = lambda lon, lat: np.where(lat * 100 % 2 < 1, 10, 30)
    sea_tiles: tuple = ()  # as (west, south), like the next
    coarse_tiles: tuple = ()
    osm: list = field(default_factory=list)
    countries: dict = field(default_factory=lambda: {"CH": shapely.box(-180, -90, 180, 90)})
    reaches: object = None  # a table like HydroRIVERS
    rain_scale: tuple = (0.1, 0.1)  # that the values have, and that the file states
    files: dict = field(default_factory=dict)

    def file(self, path):
        if path not in self.files:
            self.files[path] = self._make(path)
        return self.files[path]

    def _make(self, path):
        if found := re.fullmatch(_DEM + "tileList.txt", path):
            return self._tile_list(found[1])
        tile = rf"(Copernicus_DSM_COG_([13])0_{_CORNER}_00_DEM)/\2\.tif"
        if (found := re.fullmatch(_DEM + tile, path)) and int(found[1]) == 30 * int(found[3]):
            corner = _corner(*found.groups()[3:])
            return self._dem(*corner, int(found[3])) if self._has(corner, found[1]) else None
        host = r"esa-worldcover\.s3\.eu-central-1\.amazonaws\.com/v200/2021/map"
        if found := re.fullmatch(rf"{host}/ESA_WorldCover_10m_2021_v200_{_CORNER}_Map\.tif", path):
            west, south = _corner(*found.groups())
            return None if west % 3 or south % 3 else self._land_cover(west, south)
        month = r"CHELSA_\1_(\d\d)_1981-2010_V\.2\.1\.tif"
        if found := re.fullmatch(rf"{CHELSA}/climatologies/(pr|tas)/1981-2010/{month}", path):
            return self._month(found[1], int(found[2]), 0)
        if found := re.fullmatch(rf"{OLD_CHELSA}/(pr|tas)/{month}", path):
            return self._month(found[1], int(found[2]), -273.15)
        if path == f"{CHELSA}/bioclim/bio12/1981-2010/CHELSA_bio12_1981-2010_V.2.1.tif":
            return self._chelsa(lambda *at: sum(self.rain_mm(*at, n) for n in range(1, 13)), 1)
        rivers = r"data\.hydrosheds\.org/file/HydroRIVERS/(HydroRIVERS_v10_\w\w)_shp\.zip"
        if (found := re.fullmatch(rivers, path)) and self.reaches is not None:
            return _zipped_shapefile(self.reaches, found[1])
        return None

    def _has(self, corner, metres):
        return corner not in self.sea_tiles and (metres == "90" or corner not in self.coarse_tiles)

    def _tile_list(self, metres):
        west, south, east, north = map(math.floor, self.extent)
        return "".join(
            f"Copernicus_DSM_COG_{int(metres) // 3}_{'NS'[y < 0]}{abs(y):02}_00_"
            f"{'EW'[x < 0]}{abs(x):03}_00_DEM\r\n"
            for x in range(west - 1, east + 2)
            for y in range(south - 1, north + 2)
            if self._has((x, y), metres)
        ).encode()

    def _dem(self, west, south, seconds):
        band = np.searchsorted([50, 60, 70, 80, 85], abs(south + 0.5))
        rows, columns = 3600 // seconds, [3600, 2400, 1800, 1200, 720, 360][band] // seconds
        grid = Affine(1 / columns, 0, west - 0.5 / columns, 0, -1 / rows, south + 1 + 0.5 / rows)
        return self._tiff(self.height_m, grid, (rows, columns), "float32", None, 1024, point=True)

    def _land_cover(self, west, south):
        grid = Affine(1 / 12000, 0, west, 0, -1 / 12000, south + 3)
        return self._tiff(self.land, grid, (36000, 36000), "uint8", 0, 1024)

    def _month(self, variable, month, offset):
        if variable == "pr":
            packed, stated = self.rain_scale
            return self._chelsa(lambda *at: self.rain_mm(*at, month) / packed, stated)
        return self._chelsa(lambda *at: (self.temperature_c(*at, month) + 273.15) * 10, 0.1, offset)

    def _chelsa(self, values, scale, offset=0):
        def rounded(*at):
            return np.round(values(*at))

        shape = 20880, 43200
        return self._tiff(rounded, _CHELSA_GRID, shape, "uint16", 65535, 512, scale, offset)

    def _tiff(self, values, grid, shape, dtype, nodata, block, scale=1, offset=0, point=False):
        west, south, east, north = np.add(self.extent, [-0.04, -0.04, 0.04, 0.04])
        rows = np.clip([(north - grid.f) / grid.e, (south - grid.f) / grid.e], 0, shape[0])
        columns = np.clip([(west - grid.c) / grid.a, (east - grid.c) / grid.a], 0, shape[1])
        rows, columns = rows.astype(int).tolist(), columns.astype(int).tolist()
        lon = grid.c + (np.arange(*columns) + 0.5) * grid.a
        lat = grid.f + (np.arange(*rows) + 0.5) * grid.e
        with MemoryFile() as memory:
            with memory.open(
                driver="GTiff", height=shape[0], width=shape[1], count=1, dtype=dtype,
                crs="EPSG:4326", transform=grid, nodata=nodata, compress="deflate", zlevel=1,
                tiled=True, blockxsize=block, blockysize=block, sparse_ok=True,
            ) as dataset:  # fmt: skip
                dataset.scales, dataset.offsets = [scale], [offset]
                dataset.update_tags(AREA_OR_POINT="Point" if point else "Area")
                if len(lon) and len(lat):
                    cells = np.broadcast_to(values(lon[None], lat[:, None]), (len(lat), len(lon)))
                    dataset.write(cells.astype(dtype), 1, window=Window.from_slices(rows, columns))
            return memory.read()

    def answer(self, query):
        """The elements for a query, of which this knows just enough. Any other is an error."""
        query, box, at, found, elements = "".join(query.split()), None, None, [], []
        head, query = query.split(";", 1)
        head = re.fullmatch(r"\[out:json\]\[timeout:\d+\](?:\[bbox:(.*)\])?", head)
        if head[1]:
            south, west, north, east = map(float, head[1].split(","))
            box = shapely.box(west, south, east, north)
        for statement in query.removesuffix(";").split(";"):
            if point := re.fullmatch(r"is_in\((.*),(.*)\)->\.a", statement):
                at = shapely.Point(float(point[2]), float(point[1]))
            elif statement in ("outgeom", "outtags"):
                elements, found = elements + list({id(e): e for e in found}.values()), []
            elif statement != ")":
                found += self._select(statement.removeprefix("("), box, at)
        return elements

    def _select(self, statement, box, at):
        kind, pivot, filters = re.fullmatch(
            r'(node|way|wr|nwr|area\.a)(\(pivot\.a\))?((?:\["[^"]+"(?:[=~]"[^"]+")?\])+)', statement
        ).groups()
        if kind == "area.a":
            tags = [{"admin_level": "2", "ISO3166-1": code} for code in self.countries]
            inside = [shape.covers(at) for shape in self.countries.values()]
            near = [
                {"type": "area", "id": 3600000000 + n, "tags": tags[n]}
                for n in np.flatnonzero(inside).tolist()
            ]
        else:
            kinds = {"wr": "way relation", "nwr": "node way relation"}.get(kind, kind).split()
            near = [
                element
                for element in self.osm
                if element["type"] in kinds
                and (_area(element).covers(at) if pivot else _outline(element).intersects(box))
            ]
        for key, test, value in re.findall(r'\["([^"]+)"(?:([=~])"([^"]+)")?\]', filters):
            pattern = f"^{re.escape(value)}$" if test == "=" else value
            near = [
                e for e in near if key in e.get("tags", {}) and re.search(pattern, e["tags"][key])
            ]
        return near


def _corner(north, lat, east, lon):
    return int(lon) * (1 if east == "E" else -1), int(lat) * (1 if north == "N" else -1)


def _outline(element):
    if "lon" in element:
        return shapely.Point(element["lon"], element["lat"])
    if "members" in element:
        return shapely.GeometryCollection([_outline(member) for member in element["members"]])
    return shapely.LineString([(p["lon"], p["lat"]) for p in element.get("geometry", [])])


def _area(element):
    return shapely.build_area(_outline(element))


def _zipped_shapefile(table, name):
    with TemporaryDirectory() as folder, zipfile.ZipFile(packed := BytesIO(), "w") as archive:
        gpd.GeoDataFrame(table, crs=4326).to_file(Path(folder) / f"{name}.shp")
        for file in Path(folder).iterdir():
            archive.write(file, f"{name}_shp/{file.name}")
    return packed.getvalue()


_IDS = iter(range(1, 10**9))


def node(point, tags):
    return {"type": "node", "id": next(_IDS), "lon": point[0], "lat": point[1], "tags": tags}


def way(points, tags):
    geometry = [{"lat": float(lat), "lon": float(lon)} for lon, lat in points]
    return {"type": "way", "id": next(_IDS), "geometry": geometry, "tags": tags}


def relation(pieces, tags):
    members = [{"role": "outer", **way(points, {})} for points in pieces]
    return {"type": "relation", "id": next(_IDS), "members": members, "tags": tags}


@dataclass
class Fault:
    """What happens to requests whose path or query has `where`.

    `what` is a status, a body to send with 200, or "remark", "cut", "stall", "silent", "drip" or
    "no ranges".
    """

    where: str
    what: object
    times: float = math.inf
    headers: dict = field(default_factory=dict)
    after: int = 0  # so many such requests go well first


class Mirror(ThreadingHTTPServer):
    def __init__(self, world=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.world, self.faults, self.requests, self.sent_bytes = world, [], [], 0
        self.url, self.closing = f"http://127.0.0.1:{self.server_port}/mirror", threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def asked(self, text):
        return [request for request in self.requests if text in request]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        server, path = self.server, self.path.removeprefix("/mirror/")
        form = parse_qs(self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())
        query = form.get("data", [""])[0]
        server.requests.append(request := f"{path} {self.headers.get('Range', '')}{query}")
        fault = next((f for f in server.faults if f.where in request and f.times > 0), None)
        if fault and fault.after:
            fault.after, fault = fault.after - 1, None
        elif fault:
            fault.times -= 1
        what = fault and fault.what
        if not self.headers.get("User-Agent", "").startswith("headrace/"):
            return self._send(406, b"<html>Not Acceptable</html>")
        if isinstance(what, int):
            return self._send(what, b"<html>Error</html>", fault.headers)
        if isinstance(what, bytes):
            return self._send(200, what)
        if what == "silent":
            return server.closing.wait()
        if path in OVERPASS:
            return self._overpass(query, what)
        if (content := server.world.file(path)) is None:
            return self._send(404, b"<Error><Code>NoSuchKey</Code></Error>")
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        headers = {"ETag": f'"{hash(content)}"'}
        if not span or what == "no ranges":
            return self._send(200, content, headers, what)
        first, last = int(span[1]), min(int(span[2]), len(content) - 1)
        if first > last:
            return self._send(416, b"")
        headers["Content-Range"] = f"bytes {first}-{last}/{len(content)}"
        return self._send(206, content[first : last + 1], headers, what)

    do_POST = do_GET

    def _overpass(self, query, what):
        reply = {"version": 0.6, "osm3s": {"timestamp_osm_base": "2026-05-21T05:25:51Z"}}
        reply["elements"] = self.server.world.answer(query)
        if what == "remark":
            reply["elements"] = []
            reply["remark"] = (
                'runtime error: Query timed out in "query" at line 2 after 68 seconds.'
            )
        self._send(
            200, gzip.compress(json.dumps(reply).encode(), 1), {"Content-Encoding": "gzip"}, what
        )

    def _send(self, status, body, headers=None, what=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        if what in ("cut", "stall", "drip"):
            self.close_connection = True
            body = b"" if what == "drip" else body[: len(body) // 2]
        self.server.sent_bytes += len(body)  # before the client can see the reply
        self.end_headers()
        self.wfile.write(body)
        while what == "drip" and not self.server.closing.wait(0.02):
            self.wfile.write(b"\x1f")
        if what == "stall":
            self.server.closing.wait()
