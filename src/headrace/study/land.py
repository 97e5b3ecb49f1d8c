"""Stage: the price of land and of digging, in every cell."""

from collections import Counter

import numpy as np

from headrace.arrays import Floats, Values
from headrace.errors import InputError, StudyError
from headrace.io.catalogues import land_classes, read_land_table
from headrace.io.dem import Dem
from headrace.io.rasters import percent, read_onto
from headrace.plant.costs import LandQuantities, excavation_price_per_m3, land_price_per_m2
from headrace.plant.layout import GroundPrices
from headrace.study.maps import number_or_map
from headrace.study.settings import Study
from headrace.study.settings.land import LandSettings
from headrace.terrain.grid import slope_deg

_WRONG_TABLE_SHARE = 0.9


def build_ground_prices(study: Study, dem: Dem, notes: list[str]) -> GroundPrices:
    land = _land_quantities(study.land, dem, notes)
    if np.any(land.excavation_min_per_m3 > land.excavation_max_per_m3):
        raise StudyError(
            "land: excavation_min_per_m3 is above excavation_max_per_m3 on some or all of the "
            "land. Set both, in the study or in its land table."
        )
    slope = slope_deg(dem.ground_m, dem.frame.grid.cell_m)
    land_per_m2 = land_price_per_m2(land, study.costs, study.finance)
    return GroundPrices(
        np.broadcast_to(land_per_m2, slope.shape).astype(np.float32, order="C"),
        excavation_price_per_m3(land, slope, study.costs).astype(np.float32, order="C"),
    )


def _land_quantities(settings: LandSettings, dem: Dem, notes: list[str]) -> LandQuantities:
    given: dict[str, Values] = {
        name: number_or_map(setting, dem, notes)
        for name in LandQuantities._fields
        if (setting := getattr(settings, name)) is not None
    }
    if settings.use:
        return _from_land_use(settings, frozenset(given), dem, notes)._replace(**given)
    if len(given) < len(LandQuantities._fields):
        rest = "Land quantities that the study does not set are" if given else "All land is priced"
        notes.append(
            f"No land use was given (land.use). {rest} as {settings.default_class} in Table 4 of "
            "Garegnani 2018; in bare rock, digging costs several times that of forest."
        )
    return land_classes()[settings.default_class]._replace(**given)


def _from_land_use(
    settings: LandSettings, given: frozenset[str], dem: Dem, notes: list[str]
) -> LandQuantities:
    assert settings.use and settings.table
    table = read_land_table(settings.table, given)
    codes = read_onto(settings.use, dem.frame, dem.source_crs, "nearest", notes)
    known = np.array(sorted(table))
    row = np.searchsorted(known, codes).clip(max=len(known) - 1)
    has_ground = ~np.isnan(dem.ground_m)
    unknown = (known[row] != codes) & has_ground
    if unknown.any():
        _note_unknown(settings, codes[unknown], has_ground.sum(), notes)
    row[unknown] = len(known)
    fallback = settings.unknown_class, land_classes()[settings.unknown_class]
    names, rows = zip(*(table[code] for code in known), fallback, strict=True)

    # The wrong table can price every code; the shares let a reader see that.
    cells: Counter[str] = Counter()
    for name, count in zip(names, np.bincount(row[has_ground], minlength=len(names)), strict=True):
        cells[name] += count
    shares = [f"{name} {percent(count / cells.total())}" for name, count in (+cells).most_common(6)]
    notes.append(f"{settings.use.name} was priced as {', '.join(shares)}. Check that this is so.")
    return LandQuantities(*(column[row] for column in np.array(rows, np.float32).T))


def _note_unknown(settings: LandSettings, codes: Floats, cells: int, notes: list[str]) -> None:
    assert settings.use
    lacking = np.unique(codes)
    names = ["gaps" if np.isnan(code) else f"code {code:g}" for code in lacking[:12]]
    finding = (
        f"land.table has no price for {', '.join(names)}{' and more' if len(lacking) > 12 else ''} "
        f"in {settings.use.name} ({percent(len(codes) / cells)} of the DEM)"
    )
    gaps = np.isnan(codes).sum()
    if len(codes) - gaps >= _WRONG_TABLE_SHARE * (cells - gaps):
        raise InputError(f"{finding}. Choose the table that belongs to this raster.")
    notes.append(
        f"{finding}. That land is priced as {settings.unknown_class} (land.unknown_class)."
    )
