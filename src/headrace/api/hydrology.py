"""Flow records and regional models, apart from any study."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from headrace.errors import InputError, OutputError
from headrace.io.environment import isolated
from headrace.io.text import split_layer
from headrace.io.write.files import check_writable, replace_file

_File: TypeAlias = str | PathLike[str]


@isolated()
def gauge(
    record: _File,
    *,
    column: str | None = None,
    unit: str | None = None,
    area_km2: float | None = None,
    rain: _File | None = None,
    rain_column: str | None = None,
    plot: _File | None = None,
) -> dict[str, Any]:
    """Describe a record of daily flow, and fit flow duration curves to it.

    Parameters
    ----------
    record : str or path
        Daily flow or monthly means: a table, a workbook, JSON, WaterML or NetCDF. Options may
        follow the name, as in `"gauge.csv|decimal=,|station=2112"`.
    column : str, optional
        The column of flow. It is needed only if several columns could be the flow.
    unit : {"m3/s", "l/s", "cfs", "ML/d", "m3/d", "m3/h", "l/min", "mm/d", "mm/month"}, optional
        The unit of that column. By default it is read from the file, or else taken as m³/s.
    area_km2 : float, optional
        The catchment area of the gauge, in km². It is needed for flow in mm/d, for the result
        `runoff_mm`, and for a curve from rain.
    rain : str or path, optional
        A table of daily rain, in mm. With it, the curve from rain alone is scored too.
    rain_column : str, optional
        The column of rain in `rain`, or in `record` if `rain` is not given.
    plot : str or path, optional
        A PNG file to draw the duration curves in.

    Returns
    -------
    dict
        What `headrace gauge --json` prints. `mean_m3s` is the mean flow in m³/s, and
        `runoff_mm` the same in mm a year. `exceeded_m3s` maps a percentage of the time to the
        flow in m³/s that is reached for that long. `fits` has the parameters and the
        Nash-Sutcliffe score of each curve, and its `usable_water_error` as a share. `monthly_m3s`
        has the mean of each month from January. `step` is `"day"` or `"month"`; monthly means
        leave `exceeded_m3s` and `fits` empty. The other keys are `days`, `missing_days`,
        `dry_days`, `first_day`, `last_day`, `column`, `unit` and `warnings`.

    Raises
    ------
    StudyError
        `area_km2` is out of range.
    InputError
        A table cannot be read or understood, or `area_km2` is needed and missing.
    OutputError
        The plot cannot be written.

    Examples
    --------
    >>> import headrace
    >>> import pandas as pd
    >>> days = pd.date_range("2021-01-01", periods=730)
    >>> made_up = pd.DataFrame({"date": days, "flow": [1000, 2000, 3000, 4000, 5000] * 146})
    >>> made_up.to_csv("gauge.csv", index=False)
    >>> summary = headrace.gauge("gauge.csv", unit="l/s", area_km2=100)
    >>> summary["days"], round(summary["mean_m3s"], 2), round(summary["runoff_mm"])
    (730, 3.0, 946)
    """
    from headrace.workflows.gauge import describe_record

    rain_path = Path(rain) if rain else None
    report = describe_record(Path(record), column, unit, area_km2, rain_path, rain_column)
    if plot:
        from headrace.report.charts.common import png_bytes
        from headrace.report.charts.flow import duration_chart

        (path,) = _files(record)
        if not report.curves:
            raise InputError(f"{path}: holds monthly means, which have no duration curve to plot.")
        chart = duration_chart(report.curves, path.name)
        replace_file(Path(plot), png_bytes(chart), _files(record, rain))
    return report.summary


@isolated()
def regress(
    table: _File,
    target: str,
    predictors: Sequence[str],
    *,
    out: _File | None = None,
    unit: str | None = None,
    years: str | None = None,
    area: str | None = None,
    capacity: str | None = None,
    environmental: str | None = None,
    dem: _File | None = None,
    rasters: Mapping[str, _File] | None = None,
    snap_m: float = 300.0,
    max_terms: int = 4,
    significance: float = 0.05,
    max_vif: float = 5.0,
) -> dict[str, Any]:
    """Fit a regional regression model of mean runoff to gauged basins.

    Every set of up to `max_terms` predictors is fitted. Among the models that pass the tests,
    the one with the highest adjusted R² is chosen, as in Masoero et al. (2014).

    Parameters
    ----------
    table : str or path
        A table with a row for each basin. With `dem`, it is a layer of gauges instead.
    target : str
        The column of mean runoff or mean flow, in `unit`.
    predictors : list of str
        The columns to choose from, in any unit. Each must be a mean over the basin's cells.
        With `dem`, they may also be `"elevation"` (m) and the names in `rasters`.
    out : str or path, optional
        A `.json` file to write the model to, for the setting `flow.model`. A PNG plot of
        observed against estimated runoff is written beside it.
    unit : {"mm/y", "mm/d", "l/s/km2", "m3/s"}, optional
        The unit of `target`. By default it is read from the heading, or else taken as mm/y.
    years : str, optional
        The column of record lengths, in years. Basins are weighted by it.
    area : str, optional
        The column of catchment areas, in km². By default it is `area_km2`, if there is one.
    capacity : str, optional
        The column of the flow, in m³/s, that intakes may divert past each gauge. With it, the
        gauged flow is restored to natural flow.
    environmental : str, optional
        The column of the flow, in m³/s, that those intakes must leave. It needs `capacity`.
    dem : str or path, optional
        An elevation model on which to trace the basin of each gauge.
    rasters : dict, optional
        Rasters to average over each basin, as `{"name": file}`. They need `dem`.
    snap_m : float, default 300
        With `dem`, the maximum distance from a gauge to a river, in m.
    max_terms : int, default 4
        The maximum number of predictors in a model.
    significance : float, default 0.05
        The level of the t-test that each slope must pass, from 0 to 1.
    max_vif : float, default 5
        The maximum variance inflation factor of a predictor. It has no unit.

    Returns
    -------
    dict
        The content of a model file. `intercept`, `coefficients` and the leave-one-out error
        `loo_rmse` give runoff in its `unit`; a target in m³/s is converted to mm/y. It also
        has `adjusted_r2`, the tests, the `ranking` of the ten best models, the estimate for
        each of the `basins`, and `warnings`.

    Raises
    ------
    StudyError
        The arguments are out of range or contradict each other.
    InputError
        A file cannot be read, fewer than five basins have every value, or no model passes.
    LimitError
        There are more than 5,000,000 models to try.
    OutputError
        `out` does not end in `.json`, or cannot be written.

    Examples
    --------
    >>> import headrace
    >>> import pandas as pd
    >>> rain_mm = [900, 1100, 1300, 1500, 1700, 1900]
    >>> runoff_mm = [410, 590, 800, 1000, 1190, 1410]
    >>> pd.DataFrame({"rain": rain_mm, "runoff": runoff_mm}).to_csv("basins.csv", index=False)
    >>> model = headrace.regress("basins.csv", "runoff", ["rain"], out="model.json")
    >>> round(model["intercept"]), round(model["coefficients"]["rain"], 2), model["unit"]
    (-500, 1.0, 'mm/y')
    """
    from headrace.workflows.regress import fit_regional_model
    from headrace.workflows.regress_inputs import Request

    maps = {name: Path(file) for name, file in (rasters or {}).items()}
    columns = unit, years, area, capacity, environmental
    names = [predictors] if isinstance(predictors, str) else list(predictors)
    request = Request(
        Path(table), target, names, *columns, Path(dem) if dem else None, maps, snap_m
    )
    if out and Path(out).suffix.lower() != ".json":
        raise OutputError(f"{out}: a model file's name ends in .json.")
    model = fit_regional_model(request, max_terms, significance, max_vif)
    if out:
        from headrace.report.charts.common import png_bytes
        from headrace.report.charts.flow import regression_chart

        path, inputs = Path(out), _files(table, dem, *maps.values())
        check_writable(path.parent, [path.name], inputs)
        replace_file(path.with_suffix(".png"), png_bytes(regression_chart(model)), inputs)
        text = json.dumps(model, indent=2, allow_nan=False, ensure_ascii=False)
        replace_file(path, f"{text}\n".encode(), inputs)
    return model


def _files(*sources: _File | None) -> list[Path]:
    return [split_layer(Path(source))[0] for source in sources if source]
