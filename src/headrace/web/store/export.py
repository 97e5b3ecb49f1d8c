"""All submissions as one file."""

import tempfile
from pathlib import Path

import geopandas as gpd
import pandas as pd

from headrace.io.environment import isolated
from headrace.io.write.files import write_csv, write_layers, write_text
from headrace.io.write.workbook import Field, Sheet, write_workbook
from headrace.web.store.submissions import Store

FORMAT_VERSION = 1
# Those that are empty where no scheme is recommended.
_FIGURES = ("capacity_kw", "availability", "capital_cost", "price_per_kw", "cvi")


def export_submissions(store: Store, kind: str) -> bytes:
    """`kind` is "csv", "xlsx", "geojson" or "gpkg"."""
    table = pd.DataFrame(store.rows(store.columns), columns=store.columns)
    table = table.astype(dict.fromkeys(("lon", "lat", *_FIGURES), float))
    points = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.lon, table.lat), crs=4326)
    with isolated(), tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"submissions.{kind}"
        if kind == "csv":
            write_csv(path, table)
        elif kind == "xlsx":  # Excel would read the CSV in the machine's own code page
            fields = [Field(name, 18) for name in table.columns]
            sheet = Sheet(fields, table.itertuples(index=False), filtered=True)
            write_workbook(path, {"Submissions": sheet}, FORMAT_VERSION)
        elif kind == "gpkg":
            write_layers(path, {"submissions": (points, "Point")}, FORMAT_VERSION)
        else:
            write_text(path, points.to_json(drop_id=True, ensure_ascii=False))
        return path.read_bytes()
