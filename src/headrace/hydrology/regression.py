"""Masoero's search for a regional model: every small set of descriptors, screened and ranked."""

from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np
from scipy import stats

from headrace.arrays import Floats, Ints

_BATCH = 20_000


@dataclass(frozen=True)
class Fit:
    columns: tuple[int, ...]
    coefficients: Floats  # the intercept first
    standard_errors: Floats
    p_values: Floats
    vif: Floats
    adjusted_r2: float
    estimated: Floats
    left_out: Floats  # each basin's estimate from all the others
    normality_p: float  # Shapiro-Wilk, on the weighted residuals
    equal_variance_p: float  # Breusch-Pagan in Koenker's form, against the estimate


def rank_models(
    descriptors: Floats, target: Floats, weights: Floats, most: int, level: float, max_vif: float
) -> tuple[list[tuple[int, ...]], int]:
    """The sets of columns that pass both screens, best adjusted R2 first; and how many were tried.

    Every slope must be significant at `level`. The intercept is kept whatever its t-test.
    """
    correlation = _weighted_correlation(np.column_stack([descriptors, target]), weights)
    passed: list[tuple[float, tuple[int, ...]]] = []
    tried = 0
    for size in range(1, min(most, len(target) - 3) + 1):
        sets = combinations(range(descriptors.shape[1]), size)
        while batch := list(islice(sets, _BATCH)):
            adjusted_r2, p_values, vif = _screen(correlation, np.array(batch), len(target))
            good = (p_values <= level).all(axis=1) & (vif <= max_vif).all(axis=1)
            passed += [(-adjusted_r2[i], batch[i]) for i in np.flatnonzero(good)]
            tried += len(batch)
    return [columns for _, columns in sorted(passed)], tried


def fit_model(
    descriptors: Floats, target: Floats, weights: Floats, columns: tuple[int, ...]
) -> Fit:
    """Weighted least squares."""
    design = np.column_stack([np.ones(len(target)), descriptors[:, columns]])
    root = np.sqrt(weights)
    orthogonal, triangle = np.linalg.qr(design * root[:, None])
    coefficients = np.linalg.solve(triangle, orthogonal.T @ (target * root))
    estimated = design @ coefficients
    residuals, freedom = (target - estimated) * root, len(target) - design.shape[1]
    errors = np.sqrt((np.linalg.inv(triangle) ** 2).sum(axis=1) * (residuals @ residuals) / freedom)
    leverage = np.minimum((orthogonal**2).sum(axis=1), 1 - 1e-12)
    correlation = _weighted_correlation(np.column_stack([descriptors, target]), weights)
    adjusted_r2, _, vif = _screen(correlation, np.array([columns]), len(target))
    exact = np.ptp(residuals) <= 1e-9 * np.ptp(target)
    spread_r2 = 0 if exact else np.corrcoef(residuals**2, estimated)[0, 1] ** 2
    return Fit(
        columns=columns,
        coefficients=coefficients,
        standard_errors=errors,
        p_values=_two_sided_p(coefficients / np.maximum(errors, 1e-300), freedom),
        vif=vif[0],
        adjusted_r2=float(adjusted_r2[0]),
        estimated=estimated,
        left_out=target - (target - estimated) / (1 - leverage),
        normality_p=1.0 if exact else float(stats.shapiro(residuals[:5000]).pvalue),
        equal_variance_p=float(stats.chi2.sf(len(target) * spread_r2, 1)),
    )


def _weighted_correlation(columns: Floats, weights: Floats) -> Floats:
    covariance = np.cov(columns.T, aweights=weights)
    spread = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(spread, spread))


def _screen(correlation: Floats, sets: Ints, basins: int) -> tuple[Floats, Floats, Floats]:
    """Adjusted R2, and each slope's p-value and VIF. The target is the last row of the matrix."""
    # The trace of ridge gives a descriptor that copies another a huge VIF rather than an error.
    among = correlation[sets[:, :, None], sets[:, None, :]] + 1e-12 * np.eye(sets.shape[1])
    inverse, with_target = np.linalg.inv(among), correlation[-1, sets]
    slopes = np.einsum("sij,sj->si", inverse, with_target)
    freedom = basins - sets.shape[1] - 1
    unexplained = np.maximum(1 - (slopes * with_target).sum(axis=1), 1e-15) / freedom
    vif = np.abs(np.diagonal(inverse, axis1=1, axis2=2))
    p_values = _two_sided_p(slopes / np.sqrt(vif * unexplained[:, None]), freedom)
    return 1 - unexplained * (basins - 1), p_values, vif


def _two_sided_p(t: Floats, freedom: int) -> Floats:
    return np.asarray(2 * stats.t.sf(np.abs(t), freedom))
