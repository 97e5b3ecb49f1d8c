"""Named places, by which people find themselves on a map."""

import numpy as np
import pandas as pd
import shapely

from headrace.io.vector.features import read_features
from headrace.notes import Notes
from headrace.stages.cache import Stages


def named_places(stages: Stages) -> pd.DataFrame:
    """`name`, `x` and `y` of those on the map, the largest first.

    They are the points of the study's `names`, and the settlements that have a name.
    """
    labels, dem = stages["names"].labels, stages["terrain"].dem
    places = labels[~labels["is_river"]].sort_values("size", ascending=False, kind="stable")
    places = places[["name", "x", "y"]]
    if source := stages.study.village.settlements:
        # What there is to say of this file was said when its shapes were read.
        shapes, table = read_features(source, dem.frame, dem.source_crs, Notes())
        if table.has("name"):
            x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
            own = {"name": [" ".join(name.split()) for name in table.texts("name")], "x": x, "y": y}
            places = pd.concat([places, pd.DataFrame(own)], ignore_index=True)
    xy_m = places[["x", "y"]].to_numpy(float)
    is_kept = dem.frame.grid.cells_at(xy_m)[1] & (places["name"] != "")
    # The same layer is often given for both.
    is_kept &= ~places.assign(x=np.round(xy_m[:, 0]), y=np.round(xy_m[:, 1])).duplicated()
    return places[is_kept].reset_index(drop=True)
