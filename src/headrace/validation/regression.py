"""Least-squares and Poisson regression, with the tests of their coefficients."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from headrace.arrays import Floats

_MAX_ITERATIONS = 100


class CannotFit(ValueError):
    """The data do not determine the coefficients. The message says why."""


@dataclass(frozen=True)
class Fit:
    """Arrays hold the intercept, then each predictor."""

    observations: int
    coefficients: Floats
    standard_errors: Floats
    p_values: Floats  # two-sided
    # Least squares: adjusted R². Poisson: the share of the deviance that is explained.
    explained: float


def least_squares(predictors: Floats, target: Floats) -> Fit:
    """`predictors` has a row for each observation. The tests are Student's."""
    design, unscale = _design(predictors, target)
    freedom = len(target) - design.shape[1]
    scaled = np.linalg.lstsq(design, target)[0]
    variance = np.sum((target - design @ scaled) ** 2) / freedom
    coefficients, errors = _unscaled(unscale, scaled, variance * np.linalg.inv(design.T @ design))
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = np.nan_to_num(2 * stats.t.sf(np.abs(coefficients / errors), freedom), nan=1)
    explained = float(1 - variance / np.var(target, ddof=1))
    return Fit(len(target), coefficients, errors, p_values, explained)


def poisson(predictors: Floats, counts: Floats) -> Fit:
    """Maximum likelihood with a log link, by reweighted least squares. The tests are Wald's."""
    design, unscale = _design(predictors, counts)
    mean = (counts + counts.mean()) / 2
    for _ in range(_MAX_ITERATIONS):
        information = design.T @ (design * mean[:, None])
        if np.linalg.cond(information) > 1e12:
            break
        before = np.log(mean)
        scaled = np.linalg.solve(information, design.T @ (mean * before + counts - mean))
        linear = design @ scaled
        mean = np.exp(np.clip(linear, -300, 300))
        if np.abs(np.log(mean) - before).max() < 1e-9:
            coefficients, errors = _unscaled(unscale, scaled, np.linalg.inv(information))
            p_values = 2 * stats.norm.sf(np.abs(coefficients / errors))
            left = special.kl_div(counts, mean).sum() / special.kl_div(counts, counts.mean()).sum()
            return Fit(len(counts), coefficients, errors, p_values, float(1 - left))
    raise CannotFit("too few counts are above zero, so the coefficients grow without end")


def _design(predictors: Floats, target: Floats) -> tuple[Floats, Floats]:
    """An intercept and standardised predictors, and the matrix that undoes the standardising."""
    columns = np.column_stack([predictors]).astype(np.float64)
    count, terms = len(columns), columns.shape[1] + 1
    if count <= terms:
        raise CannotFit(f"it needs at least {terms + 1} cases, and there are {count}")
    if np.ptp(target) == 0:
        raise CannotFit("the value to be explained is the same in every case")
    centre, spread = columns.mean(axis=0), columns.std(axis=0)
    if (spread <= 1e-9 * np.abs(centre)).any():
        raise CannotFit("a predictor is the same in every case")
    design = np.column_stack([np.ones(count), (columns - centre) / spread])
    if np.linalg.cond(design) > 1e6:
        raise CannotFit("one predictor follows from the others")
    unscale = np.diag(np.append(1, 1 / spread))
    unscale[0, 1:] = -centre / spread
    return design, unscale


def _unscaled(unscale: Floats, scaled: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    return unscale @ scaled, np.sqrt(np.diag(unscale @ covariance @ unscale.T))
