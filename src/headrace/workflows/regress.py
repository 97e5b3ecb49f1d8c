"""A regional model of mean runoff, by the procedure of Masoero 2014."""

import math
from typing import Any

import numpy as np

from headrace.errors import InputError, StudyError
from headrace.hydrology.regression import Fit, fit_model, rank_models
from headrace.io.limits import MODELS
from headrace.io.tables.model_file import FORMAT_VERSION
from headrace.notes import Note, Notes, sentences
from headrace.workflows.regress_inputs import MIN_BASINS, Basins, Request, read_basins

_LISTED_MODELS = 10
_BASINS_PER_TERM = 5


def fit_regional_model(
    request: Request, max_terms: int, significance: float, max_vif: float
) -> dict[str, Any]:
    """The content of a model file."""
    if max_terms < 1 or not 0 < significance <= 1 or not max_vif >= 1:
        raise StudyError(
            "Give at least 1 term, a significance from 0 to 1, and a VIF of 1 or more."
        )
    sizes = range(1, min(max_terms, len(request.predictors)) + 1)
    MODELS.check(sum(math.comb(len(request.predictors), size) for size in sizes), request.source)
    notes = Notes()
    basins = read_basins(request, notes)
    if len(basins.names) < MIN_BASINS or not np.ptp(basins.runoff):
        raise InputError(
            f"{request.source}: has {len(basins.names)} basin(s) with every value. It takes "
            f"{MIN_BASINS} that differ in runoff; with fewer, scale a map to them (flow.gauges)."
        )
    names = [name for name, values in basins.descriptors.items() if np.ptp(values)]
    notes += [
        Note("descriptor_constant", f"{n} is the same in all basins, and was left out.", n)
        for n in basins.descriptors
        if n not in names
    ]
    data = np.array([basins.descriptors[n] for n in names]).T, basins.runoff, basins.weights
    ranked, tried = rank_models(*data, sizes[-1], significance, max_vif) if names else ([], 0)
    if not ranked:
        raise InputError(
            f"{request.source}: none of {tried} models has all its slopes significant at "
            f"{significance:g}. These predictors do not explain {request.target}: try others."
            + "".join(f"\n{note.text}" for note in notes)
        )
    fits = [fit_model(*data, columns) for columns in ranked[:_LISTED_MODELS]]
    best, chosen = fits[0], [names[column] for column in fits[0].columns]

    def by_name(values: Any) -> dict[str, float]:
        return dict(zip(chosen, values.tolist(), strict=True))

    return {
        "format_version": FORMAT_VERSION,
        "target": request.target,
        "unit": basins.unit,
        "intercept": float(best.coefficients[0]),
        "coefficients": by_name(best.coefficients[1:]),
        **_scores(best, basins),
        "weighted": request.years is not None,
        "standard_errors": by_name(best.standard_errors[1:]),
        "p_values": by_name(best.p_values[1:]),
        "vif": by_name(best.vif),
        "normality_p_value": best.normality_p,
        "equal_variance_p_value": best.equal_variance_p,
        "ranges": {n: [float(f(basins.descriptors[n])) for f in (np.min, np.max)] for n in chosen},
        "region": basins.region and list(basins.region),
        "not_summable": [name for name in chosen if name in basins.not_summable],
        "models_tried": tried,
        "models_passed": len(ranked),
        "ranking": [
            {"predictors": [names[c] for c in fit.columns], **_scores(fit, basins)} for fit in fits
        ],
        "basins": {
            "name": basins.names,
            "observed": basins.runoff.tolist(),
            "estimated": best.estimated.tolist(),
            "left_out": best.left_out.tolist(),
            "weight": basins.weights.tolist(),
        },
        "warnings": sentences(notes + _fit_notes(best, basins, request, tried)),
    }


def _scores(fit: Fit, basins: Basins) -> dict[str, float]:
    rmse = float(np.sqrt(np.mean((fit.left_out - basins.runoff) ** 2)))
    return {"adjusted_r2": fit.adjusted_r2, "loo_rmse": rmse}


def _fit_notes(fit: Fit, basins: Basins, request: Request, tried: int) -> list[Note]:
    count, terms = len(basins.names), len(fit.columns)
    checks = (
        (
            not request.years,
            "regression_unweighted",
            "All basins count alike, as no column of record lengths was named.",
        ),
        (
            fit.normality_p < 0.05,
            "residuals_not_normal",
            "The residuals are not normal (Shapiro-Wilk), so the t-tests are rough. Look for "
            "outliers in the plot.",
        ),
        (
            fit.equal_variance_p < 0.05,
            "residuals_uneven",
            "The residuals' spread changes with runoff (Breusch-Pagan), so the one error figure "
            "fits neither the wettest nor the driest basins.",
        ),
        (
            count < _BASINS_PER_TERM * (terms + 1),
            "basins_few",
            f"{count} basins are few for {terms} predictor(s).",
        ),
        (
            tried > count,
            "model_selection_bias",
            f"The best of {tried:,} models on {count} basins partly fits chance. The leave-one-out "
            "error does not count that choice, and so is optimistic.",
        ),
        (
            (fit.estimated < 0).any(),
            "negative_flow",
            "The model gives some of its own basins a negative runoff.",
        ),
    )
    return [Note(code, text) for applies, code, text in checks if applies]
