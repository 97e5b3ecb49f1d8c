"""Stage: the price of land and of digging, in every cell."""

from collections import Counter
from pathlib import Path

import numpy as np

from headrace.arrays import Floats, Values
from headrace.errors import InputError, StudyError
from headrace.io.raster.dem import Dem
from headrace.io.raster.maps import percent, read_onto
from headrace.io.tables.catalogues import land_classes, read_land_table
from headrace.io.tables.rules import is_rule_file, read_rules
from headrace.notes import Notes
from headrace.plant.costs import COST_MODELS
from headrace.plant.costs.land import LandQuantities, excavation_price_per_m3, land_price_per_m2
from headrace.plant.ground import GroundPrices, side_cut
from headrace.settings import Study
from headrace.settings.land import LandSettings
from headrace.stages.prices.level import built_in_price_factor
from headrace.stages.terrain.maps import number_or_map
from headrace.terrain.banks import works_slope_deg
from headrace.terrain.windows import by_strips, rows_of, sum_by_label

_WRONG_TABLE_SHARE = 0.9


def build_ground_prices(study: Study, dem: Dem, notes: Notes) -> GroundPrices:
    land = _land_quantities(study.land, dem, notes, built_in_price_factor(study))
    with_banks = COST_MODELS[study.costs.model].from_quantities
    slope = works_slope_deg(dem.ground_m, float(dem.frame.grid.cell_m), with_banks)
    return _prices_on_slope(study, land, slope)


def prices_without_map(study: Study, slope: Floats) -> GroundPrices:
    """For land of the default class, with the numbers that the study states."""
    land = land_classes(built_in_price_factor(study))[study.land.default_class]
    stated = {name: getattr(study.land, name) for name in LandQuantities._fields}
    numbers = {name: value for name, value in stated.items() if isinstance(value, float)}
    return _prices_on_slope(study, land._replace(**numbers), slope)


def _prices_on_slope(study: Study, land: LandQuantities, slope: Floats) -> GroundPrices:
    if np.any(land.excavation_min_per_m3 > land.excavation_max_per_m3):
        raise StudyError(
            "land: excavation_min_per_m3 is above excavation_max_per_m3 on some or all of the "
            "land. Set both, in the study or in its land table."
        )

    def land_in(rows: slice) -> LandQuantities:
        return LandQuantities(*(rows_of(quantity, rows) for quantity in land))

    formulas = [
        lambda rows: land_price_per_m2(land_in(rows), study.costs, study.finance),
        lambda rows: excavation_price_per_m3(land_in(rows), slope[rows], study.costs),
    ]
    if COST_MODELS[study.costs.model].from_quantities:
        formulas.append(lambda rows: side_cut(slope[rows]))
    return GroundPrices(*(by_strips(formula, slope) for formula in formulas))


def _land_quantities(
    settings: LandSettings, dem: Dem, notes: Notes, factor: float = 1.0
) -> LandQuantities:
    """`factor` is on the built-in prices."""
    stated = {n: v for n in LandQuantities._fields if (v := getattr(settings, n)) is not None}
    ruled = {n: v for n, v in stated.items() if isinstance(v, Path) and is_rule_file(v)}
    given: dict[str, Values] = {
        name: number_or_map(value, dem, notes)
        for name, value in stated.items()
        if name not in ruled
    }
    if ruled and not settings.use:
        raise StudyError(
            f"land.{min(ruled)} is a rule file. Give its raster of classes as land.use."
        )
    if settings.use and not (settings.table or ruled):
        raise StudyError("land.use needs land.table, or a rule file for one of the quantities.")
    codes: Floats = np.empty(0)
    if settings.use:
        codes = read_onto(settings.use, dem.frame, dem.source_crs, "nearest", notes)
    if settings.table:
        land = _from_land_use(settings, codes, frozenset(stated), dem, notes, factor)
    else:
        land = land_classes(factor)[settings.default_class]
        if len(stated) < len(LandQuantities._fields):
            lacking = (
                "No land table was given (land.table)"
                if ruled
                else "No land use was given (land.use)"
            )
            rest = (
                "Land quantities that the study does not set are"
                if stated
                else "All land is priced"
            )
            notes.add(
                "land_assumed",
                f"{lacking}. {rest} as {settings.default_class} in Table 4 of Garegnani 2018; in "
                "bare rock, digging costs several times that of forest.",
            )
    for name, path in ruled.items():
        given[name] = _from_rules(settings, name, path, codes, dem, notes, factor)
    return land._replace(**given)


def _from_rules(
    settings: LandSettings,
    name: str,
    path: Path,
    codes: Floats,
    dem: Dem,
    notes: Notes,
    factor: float,
) -> Floats:
    """In GRASS a class without a rule costs nothing, and draws the works to it."""
    rules = read_rules(path)
    values = by_strips(lambda rows: rules.apply(codes[rows]), codes)
    has_ground = ~np.isnan(dem.ground_m)
    if (wrong := ((values < 0) | np.isinf(values)) & has_ground).any():
        raise InputError(
            f"{path}: gives code {codes[wrong][0]:g} the value {values[wrong][0]:g}. "
            f"land.{name} must be 0 or more."
        )
    if (unknown := np.isnan(values) & has_ground).any():
        _note_unknown(settings, path.name, codes[unknown], has_ground.sum(), notes)
    values[np.isnan(values)] = getattr(land_classes(factor)[settings.unknown_class], name)
    return values


def _from_land_use(
    settings: LandSettings,
    codes: Floats,
    given: frozenset[str],
    dem: Dem,
    notes: Notes,
    factor: float,
) -> LandQuantities:
    assert settings.use and settings.table
    table = read_land_table(settings.table, given, notes, factor)
    known = np.array(sorted(table))
    row = by_strips(lambda rows: np.searchsorted(known[:-1], codes[rows]), codes, np.int32)
    has_ground = ~np.isnan(dem.ground_m)
    unknown = by_strips(lambda rows: known[row[rows]] != codes[rows], codes, bool) & has_ground
    if unknown.any():
        _note_unknown(settings, "land.table", codes[unknown], has_ground.sum(), notes)
    row[unknown] = len(known)
    fallback = settings.unknown_class, land_classes(factor)[settings.unknown_class]
    names, rows = zip(*(table[code] for code in known), fallback, strict=True)

    # The wrong table can price every code; the shares let a reader see that.
    cells: Counter[str] = Counter()
    for name, count in zip(
        names, sum_by_label(row, len(names), has_ground.__getitem__).astype(int), strict=True
    ):
        cells[name] += count
    shares = [f"{name} {percent(count / cells.total())}" for name, count in (+cells).most_common(6)]
    notes.add(
        "land_shares",
        f"{settings.use.name} was priced as {', '.join(shares)}. Check that this is so.",
        settings.use.name,
    )

    def raster(column: Floats) -> Floats:
        return by_strips(lambda some: column[row[some]], codes)

    return LandQuantities(*map(raster, np.array(rows, np.float32).T))


def _note_unknown(
    settings: LandSettings, source: str, codes: Floats, cells: int, notes: Notes
) -> None:
    assert settings.use
    lacking = np.unique(codes)
    names = ["gaps" if np.isnan(code) else f"code {code:g}" for code in lacking[:12]]
    finding = (
        f"{source} has no price for {', '.join(names)}{' and more' if len(lacking) > 12 else ''} "
        f"in {settings.use.name} ({percent(len(codes) / cells)} of the DEM)"
    )
    gaps = np.isnan(codes).sum()
    if len(codes) - gaps >= _WRONG_TABLE_SHARE * (cells - gaps):
        raise InputError(f"{finding}. Choose the one that belongs to this raster.")
    notes.add(
        "land_codes_unknown",
        f"{finding}. That land is priced as {settings.unknown_class} (land.unknown_class).",
        settings.use.name,
    )
