"""The [terrain] section."""

from typing import Literal

from pydantic import Field

from headrace.parameters import Parameters
from headrace.settings.types import File


class TerrainSettings(Parameters):
    dem: File = Field(examples=["dem.tif"])
    """Digital elevation model (DEM): a raster, or a folder, zip or pattern of tiles. Required."""
    min_catchment_km2: float = Field(5.0, gt=0)
    """Minimum catchment area at which a river starts (km2)."""
    rivers: File | None = Field(None, examples=["rivers.gpkg"])
    """Layer of river lines for the network to follow. Their direction does not matter."""
    burn_depth_m: float = Field(30.0, gt=0, le=1000)
    """Depth of stream burning along `rivers` (m). It affects flow routing only, never heads."""
    river_snap_m: float = Field(500.0, ge=0, le=5000)
    """Maximum distance that a river line is moved into the DEM's valley (m). 0 moves none."""
    add_unmapped_rivers: bool = False
    """Whether streams of `min_catchment_km2` that `rivers` lacks are added to the network."""
    follow_valleys: bool = False
    """Whether a river takes a low pass where the valley's form or `rivers` clearly shows that."""
    spread_steps: bool = False
    """Whether a step below a level reach is spread over that reach, and likely dams are barred."""
    lakes: File | None = Field(None, examples=["lakes.gpkg"])
    """Layer of lake polygons. Lakes give no head, and nothing is built in them."""
    reservoirs: File | None = Field(None, examples=["reservoirs.gpkg"])
    """Layer of reservoir polygons. They count as lakes, and no plant may use their dams' fall."""
    waterfalls: File | None = Field(None, examples=["waterfalls.gpkg"])
    """Layer of points at real waterfalls, whose steps are neither spread nor flagged."""
    glaciers: File | None = Field(None, examples=["glaciers.gpkg"])
    """Layer of glacier polygons, or a raster that is non-zero on ice. Nothing is built on them."""
    sinks: File | None = Field(None, examples=["sinks.gpkg"])
    """Layer of the lowest points of closed basins, whose water never reaches the rivers."""
    whole_catchment: bool = False
    """Whether the DEM is cut to a whole catchment, so that no river is flagged `edge_cut`."""
    basins: File | None = Field(None, examples=["basins.gpkg"])
    """Layer of drainage basins. Only their rivers are studied, and the DEM is read round them."""
    window_cells: int | None = Field(None, ge=16, le=8192, examples=[512])
    """Side of the windows in which the DEM is routed (cells). If set, rasters are kept on disk to
    save memory, as those of a large DEM always are. The results stay the same."""
    bed_smoothing_m: float = Field(0.0, ge=0)
    """Length of the moving average that smooths the river bed (m). 0 for no smoothing."""
    site_step_m: float | None = Field(None, ge=0, examples=[10])
    """Distance between the places that are tried for an intake or powerhouse (m). If not set, 10
    on cells under 4 m, and else every cell."""
    vertical_error_m: float = Field(10.0, ge=0)
    """Vertical error of the DEM (m). Plants with less head than this are flagged."""
    crs: str | None = Field(None, examples=["EPSG:32632"])
    """Coordinate reference system (CRS) of the DEM. It overrides the one in the file."""
    nodata: float | None = Field(None, examples=[-9999])
    """No-data value of the DEM, if the file does not declare it."""
    vertical_unit: Literal["m", "ft"] | None = Field(None, examples=["m"])
    """Unit of the DEM's elevations, "m" or "ft". It overrides the one in the file."""


class OptionalTerrain(TerrainSettings):
    dem: File | None = None  # type: ignore[assignment]
