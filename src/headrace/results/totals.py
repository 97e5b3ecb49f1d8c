"""Which plants make up the totals."""

import numpy as np
import pandas as pd

from headrace.arrays import Bools


def is_barred(plants: pd.DataFrame) -> Bools:
    return np.array(["barred" in caveats.split() for caveats in plants["caveats"]], np.bool_)


def has_choice(plants: pd.DataFrame) -> bool:
    """Whether these are given sites that cannot all be built."""
    if "in_best_set" not in plants or len(plants) == 1:
        return False
    return bool(plants["conflicts_with"].any() or is_barred(plants).any())


def counted_plants(plants: pd.DataFrame) -> pd.DataFrame:
    """All that can be built together, or else the best set of them."""
    return plants[plants["in_best_set"]] if has_choice(plants) else plants
