"""Monthly precipitation and temperature from CHELSA, on its own grid of 30 arc seconds."""

import math

import numpy as np

from headrace.io.remote.box import Box
from headrace.io.remote.catalogue import Catalogue, Source
from headrace.io.remote.client import Client, DownloadError
from headrace.io.remote.geotiff import Patch, check_plausible, read_patch
from headrace.io.remote.ranges import RemoteFile
from headrace.progress import Progress, quiet

_MARGIN_CELLS = 2
_ZERO_C_K = 273.15
# No air is this warm in °C, or this cold in kelvin.
_KELVIN_FROM = 150
# The months and the year are rounded apart. A wrong packing is off by a factor of ten.
_SUM_SHARE, _SUM_MM = 0.15, 12


def read_temperature(client: Client, catalogue: Catalogue, box: Box, progress: Progress) -> Patch:
    source = catalogue["chelsa_temperature"]
    return _from_any_host(client, source, box, "Temperature", progress)[0]


def read_rain(
    client: Client, catalogue: Catalogue, box: Box, warnings: list[str], progress: Progress
) -> Patch:
    """Rain that is ten times too high or low can look plausible, so a second file must agree."""
    yearly = catalogue["chelsa_yearly_rain"]
    rain, is_as_usual = _from_any_host(client, catalogue["chelsa_rain"], box, "Rain", progress)
    total_mm = rain.values.sum(axis=0)
    check_plausible(total_mm, yearly)
    sum_mm, year_mm = float(np.nanmean(total_mm)), _yearly_mm(client, yearly, box)
    if math.isclose(sum_mm, year_mm, rel_tol=_SUM_SHARE, abs_tol=_SUM_MM):
        return rain
    finding = f"twelve months add up to {sum_mm:,.0f} mm, and its map of the year " + (
        "could not be fetched to confirm that" if math.isnan(year_mm) else f"has {year_mm:,.0f} mm"
    )
    if not is_as_usual:
        raise DownloadError(f"the packing of its files has changed: their {finding}")
    warnings.append(
        f"CHELSA's {finding}. The months were used. Check that figure against a rain gauge, "
        "since all flows follow from it.",
    )
    return rain


def read_months(
    client: Client, source: Source, url: str, box: Box, stage: str, progress: Progress = quiet
) -> tuple[Patch, bool]:
    """Twelve bands from one host, and whether its files state the usual scale."""
    files = [RemoteFile(client, source, url.replace("{month}", f"{n:02}")) for n in range(1, 13)]
    months = []
    for index, file in enumerate(files):
        progress(stage, index / len(files))
        months.append(read_patch(file, box, _MARGIN_CELLS))
    try:
        if not all(np.allclose(month.box, months[0].box, 0, 1e-4) for month in months):
            raise DownloadError("its months are not on one grid")
        values = np.stack([month.unpacked(source.scale) for month in months])
        if np.isnan(values).mean(axis=(1, 2)).max() > 0.5:
            raise DownloadError("it has no values for most of the area")
        if source.unit == "°C":
            values[np.nanmean(values, axis=(1, 2)) > _KELVIN_FROM] -= _ZERO_C_K
        check_plausible(values, source)
    except DownloadError:
        for file in files:
            file.forget()
        raise
    is_as_usual = all(math.isclose(month.scale, source.scale, rel_tol=1e-4) for month in months)
    return Patch(values, months[0].transform), is_as_usual


def _from_any_host(
    client: Client, source: Source, box: Box, stage: str, progress: Progress
) -> tuple[Patch, bool]:
    first, errors = client.address(source.urls[0]), []
    worked = client.cache.get(first, "host")
    for url in sorted(source.urls, key=lambda url: url.encode() != worked):
        try:
            months = read_months(client, source, url, box, stage, progress)
        except DownloadError as error:
            errors.append(str(error))
        else:
            client.cache.put(first, "host", url.encode())
            return months
    raise DownloadError("; then ".join(dict.fromkeys(errors)))


def _yearly_mm(client: Client, source: Source, box: Box) -> float:
    file = RemoteFile(client, source, source.urls[0])
    if file.is_known_absent:
        return math.nan
    try:
        values = read_patch(file, box, _MARGIN_CELLS).unpacked(source.scale)
    except DownloadError as error:
        if error.status == 404:
            file.remember_absent()
        return math.nan
    return math.nan if np.isnan(values).all() else float(np.nanmean(values))
