"""Files in the forms that people download, and the advice that messages give about them."""

import re
import subprocess
import sys
import zipfile
from contextlib import contextmanager

import numpy as np
import rasterio
from affine import Affine
from landscapes import CELL_M, CRS, NORTH_M, TRANSFORM, WEST_M
from scipy.io import netcdf_file

# In a process of its own, as GDAL holds Python's lock during some requests.
_SERVER = """
import http.server, io, pathlib, re
class Ranges(http.server.SimpleHTTPRequestHandler):
    def send_head(self):
        wanted = re.match(r"bytes=(\\d+)-(\\d+)", self.headers.get("Range", ""))
        if not wanted:
            return super().send_head()
        whole, first = pathlib.Path(self.translate_path(self.path)).read_bytes(), int(wanted[1])
        part = whole[first : int(wanted[2]) + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{first + len(part) - 1}/{len(whole)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return io.BytesIO(part)
server = http.server.HTTPServer(("127.0.0.1", 0), Ranges)
print(server.server_port, flush=True)
server.serve_forever()
"""


def moved(columns, rows, scale=1):
    """The usual grid from another cell on, with cells so many times as wide."""
    cell_m = CELL_M * scale
    return Affine(cell_m, 0, WEST_M + CELL_M * columns, 0, -cell_m, NORTH_M - CELL_M * rows)


def codes(notes):
    return {note.code for note in notes}


def advised(message, folder, index=0):
    """A source that a message suggests in quotes."""
    return folder / re.findall(r'"([^"]*[.|][^"]*)"', str(message))[index]


def zipped(path, files, root=None):
    files = sorted(files)
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, file.relative_to(root) if root else file.name)
    return path


def write_bands(path, bands, transform=TRANSFORM, unit=None, scale=1, names=None, **options):
    values, (rows, columns) = np.array(bands, options.pop("dtype", "float32")), bands[0].shape
    size = columns, rows, len(bands)
    with rasterio.open(path, "w", "GTiff", *size, CRS, transform, values.dtype, **options) as out:
        out.write(values)
        out.units, out.scales = [unit or ""] * len(bands), [scale] * len(bands)
        out.descriptions = names or out.descriptions
    return path


def write_netcdf(
    path,
    lon,
    lat,
    variables,
    steps=None,
    time_units="days since 2001-01-01",
    calendar="standard",
    order="yx",
):
    """A plain CF file, with no grid mapping. `variables` holds values and a unit by name."""
    axes = {"lat": (lat, "degrees_north"), "lon": (lon, "degrees_east")}
    axes = axes if order == "yx" else dict(reversed(axes.items()))
    axes = axes if steps is None else {"time": (steps, time_units), **axes}
    with netcdf_file(path, "w") as file:
        file.Conventions = "CF-1.6"
        for name, (values, unit) in axes.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = np.array(values), unit
            if name == "time":
                axis.calendar = calendar
        for name, (values, unit) in variables.items():
            variable = file.createVariable(name, "f", tuple(axes))
            variable[:] = values if order == "yx" else np.swapaxes(values, -1, -2)
            variable.units = unit
    return path


@contextmanager
def served(folder):
    """The port on this machine at which the folder's files are served."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", _SERVER], cwd=folder, **pipes) as server:
        try:
            yield int(server.stdout.readline())
        finally:
            server.kill()
