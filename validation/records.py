"""The figures on flow records in docs/records.md: python validation/records.py [NAME...]"""

import csv
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from reference import data_folder, show

from headrace.errors import InputError
from headrace.hydrology import monthly_means
from headrace.hydrology.duration import Mountain
from headrace.hydrology.seasons import fit_flow
from headrace.io.tables.records import read_record
from headrace.notes import Notes

_FIRST_DAY = "2019-01-01"  # of every made-up record


def score(folder: Path) -> Counter:
    """expected.csv has each file's days and mean, which are empty if it holds no daily flow."""
    counts = Counter(wrong=0)
    with (folder / "expected.csv").open() as file:
        for row in csv.DictReader(file):
            counts["daily_flows" if row["days"] else "others"] += 1
            counts[_outcome(folder / row["file"], row)] += 1
    return counts


def _outcome(path: Path, expected: dict, right: str = "right_with_no_option") -> str:
    try:
        record = read_record(path, Notes())
    except InputError as error:
        if name := re.search(rf'"({re.escape(path.name)}\|[^"]+)"', str(error)):
            return _outcome(path.parent / name[1], expected, "right_with_its_option")
        if not expected["days"]:
            return "others_refused"
        return "refused_at_a_jump" if "unit seems to change" in str(error) else "wrong"
    if not expected["days"]:
        return "others_read_as_monthly" if record.monthly else "wrong"
    days = np.datetime64(_FIRST_DAY) + np.arange(int(expected["days"]))
    same_mean = abs(record.values.mean() / float(expected["mean_m3s"]) - 1) < 1e-5
    return right if same_mean and np.array_equal(record.dates, days) else "wrong"


def layouts() -> dict:
    """Made-up records in the layouts of agencies, from cases/records beside the data."""
    folder = data_folder().parent / "cases/records"
    return dict(score(folder)) if folder.is_dir() else {}


def gauges() -> dict:
    paths = [
        *sorted(data_folder().glob("gauges/*_*[0-9]*.csv")),
        data_folder() / "sitter/discharge.csv",
    ]
    return {path.stem: read_record(path, Notes(), area_km2=86.4) for path in paths}


def usable_share(flows: np.ndarray, design: float = 1.0) -> float:
    """Of the water, for a plant sized at `design` times the mean that stops below a tenth of it."""
    loads = flows / flows.mean() / design
    return design * np.where(loads >= 0.1, np.minimum(loads, 1), 0).mean()


def monthly() -> dict:
    """Error of the usable water in %, from monthly means. Each gauge is left out of its own fit."""
    factors, errors = np.arange(0.5, 2.01, 0.05), {}
    tried = {"scattered": [], "usual_year_scattered": []}
    for record in gauges().values():
        days, true = pd.Series(record.values, record.dates), usable_share(record.values)
        months, index = np.unique(record.dates.astype("datetime64[M]"), return_inverse=True)
        means = days.groupby(index).mean().to_numpy()
        usual = days.groupby(days.index.month).mean().to_numpy()
        plain = {
            "as_they_are": means,
            "usual_year": usual,
            "mountain": Mountain(1).relative_flows(),
        }
        for name, flows in plain.items():
            errors.setdefault(name, []).append(usable_share(flows) / true - 1)
        for name, values, unit in (
            ("scattered", means, monthly_means.roughness(means)),
            ("usual_year_scattered", usual, 1),
        ):
            flows = (
                monthly_means.scattered_days(months[: len(values)], values, factor * unit)[1]
                for factor in factors
            )
            tried[name].append([usable_share(one) / true - 1 for one in flows])
    figures = {"gauges": len(errors["mountain"])}
    for name, table in tried.items():
        squares = np.square(table)
        figures[f"{name}_best_factor"] = factors[squares.sum(axis=0).argmin()]
        left_out = (squares.sum(axis=0) - squares).argmin(axis=1)
        errors[name] = np.array(table)[np.arange(len(table)), left_out]
    for name, values in errors.items():
        figures |= {f"{name}_{f.__name__}": 100 * f(values) for f in (np.min, np.median, np.max)}
    return figures


def seasonal() -> dict:
    """Error of the usable water in %, from the seasonal curve: the worst of five sizes of plant."""
    figures = {}
    for name, record in gauges().items():
        flows = fit_flow(record.dates, record.values).curve.relative_flows()
        sizes = (0.25, 0.5, 1, 2, 3)
        errors = [usable_share(flows, d) / usable_share(record.values, d) - 1 for d in sizes]
        figures[name] = 100 * max(errors, key=abs)
    return figures


if __name__ == "__main__":
    show(layouts, monthly, seasonal)
