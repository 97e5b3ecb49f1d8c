"""The largest inputs that are taken. Each is far above real use; docs/inputs.md lists them."""

from dataclasses import dataclass

from headrace.errors import LimitError


@dataclass(frozen=True)
class Limit:
    most: int
    counted: str
    remedy: str

    def check(self, count: float, source: object) -> None:
        """Call this before the memory is taken."""
        if count > self.most:
            raise LimitError(
                f"{source}: {count:,.0f} {self.counted} is past the limit of {self.most:,}. "
                f"{self.remedy}"
            )


# Cells are numbered in 32 bits.
CELLS = Limit(
    2_000_000_000, "raster cells", "Clip it, coarsen it, or name a part in terrain.basins."
)
FEATURES = Limit(5_000_000, "features", "Clip the layer to the study's area.")
VERTICES = Limit(50_000_000, "vertices", "Clip the layer to the study's area, or simplify it.")
TABLE_ROWS = Limit(5_000_000, "rows", "Keep one station, or daily values.")
TABLE_CELLS = Limit(50_000_000, "table cells", "Delete unused rows and columns.")
TEXT_BYTES = Limit(500_000_000, "bytes of text", "Keep only the rows and columns that are needed.")
ARCHIVE_BYTES = Limit(20_000_000_000, "unpacked bytes", "Unpack it, and name the file you need.")
CANDIDATES = Limit(
    300_000_000,
    "candidate plants",
    "Lower siting.max_length_m, raise terrain.min_catchment_km2, or coarsen the DEM.",
)
SCENARIOS = Limit(10_000, "scenarios", "Vary fewer values.")
MODELS = Limit(5_000_000, "models", "Try fewer predictors, or fewer terms.")
