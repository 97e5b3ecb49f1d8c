"""Monthly prices and the base of the water fee against a simulation day by day."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from daily import daily_power_kw
from hydrology import sitter_settings
from reference import data_folder, show

import headrace

# Winter pays three times as much as summer.
FACTORS = [1.8, 1.8, 1.4, 0.9, 0.6, 0.6, 0.6, 0.6, 0.9, 1.1, 1.4, 1.8]


def simulated(results: headrace.Results, month: np.ndarray, gauge_m3s: np.ndarray) -> pd.DataFrame:
    """`month` is that of each day, from 0 to 11."""
    terms, rows = results.study.finance, []
    price = terms.price_per_kwh * np.array(terms.monthly_price_factors)[month]
    for plant in results.plants.itertuples():
        power_kw, node = (
            daily_power_kw(results, plant, gauge_m3s),
            results.nodes.iloc[plant.intake_node],
        )
        river_m3s = gauge_m3s * node.natural_m3s / gauge_m3s.mean()
        taken_m3s = np.clip(river_m3s - node.environmental_m3s, 0, plant.design_flow_m3s)
        rows.append(
            {
                "revenue": 8760 * (power_kw * price).mean(),
                "price_factor": np.average(price, weights=power_kw) / terms.price_per_kwh,
                "used_gross_power_kw": 9.81 * plant.gross_head_m * taken_m3s.mean(),
                "firm_power_kw": np.percentile(power_kw, 5),
            }
        )
    return pd.DataFrame(rows)


def sitter() -> dict:
    """Errors in percent against 40 years day by day, with prices that are high in winter."""
    with tempfile.TemporaryDirectory() as scratch:
        settings = sitter_settings(Path(scratch))
        results = headrace.run(settings, {"finance.monthly_price_factors": FACTORS})
    record = pd.read_csv(data_folder() / "sitter/discharge.csv")
    month = pd.to_datetime(record.iloc[:, 0], dayfirst=True).dt.month.to_numpy() - 1
    plants, daily = results.plants, simulated(results, month, record.iloc[:, 1].to_numpy())
    errors = 100 * (plants[daily.columns] / daily - 1)
    averaged = 1000 * plants.energy_mwh * results.study.finance.price_per_kwh * np.mean(FACTORS)
    return {
        "plants": len(plants),
        "largest_revenue_error": errors.revenue.abs().max(),
        "total_revenue_error": 100 * (plants.revenue.sum() / daily.revenue.sum() - 1),
        "largest_price_factor_error": errors.price_factor.abs().max(),
        "largest_used_power_error": errors.used_gross_power_kw.abs().max(),
        "plants_with_firm_power": int((plants.firm_power_kw > 0).sum()),
        "total_error_of_a_plain_mean": 100 * (averaged.sum() / daily.revenue.sum() - 1),
    }


if __name__ == "__main__":
    show(sitter)
