"""The terms of finance, and the revenue, water fee and net present value (NPV) that they give."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, model_validator

from headrace.arrays import Floats, Values
from headrace.parameters import Parameters

# They change neither the NPV nor the choice of plants.
KEYS_OUTSIDE_NPV = (
    *("debt_share", "debt_interest_rate", "debt_years"),
    *("tax_rate", "depreciation_years", "co2_kg_per_kwh"),
)


def _twelve(factors: tuple[float, ...]) -> tuple[float, ...]:
    if len(factors) != 12:
        raise ValueError(f"it should have 12 numbers, from January to December, not {len(factors)}")
    if min(factors) < 0 or not 0 < max(factors) <= 20:
        raise ValueError("they should be factors on price_per_kwh, from 0 to 20: 75 % more is 1.75")
    return factors


def _ramp(limits_kw: tuple[float, ...]) -> tuple[float, ...]:
    if len(limits_kw) not in (1, 2) or not 0 <= limits_kw[0] <= limits_kw[-1]:
        raise ValueError("it should be one power, as in [220], or two that rise: [1000, 2000]")
    return limits_kw


def _shares_by_year(value: Any) -> float | dict[int, float]:
    given = value if isinstance(value, Mapping) else {1: value}
    try:
        steps = {int(str(year)): float(str(share)) for year, share in given.items()}
    except ValueError:
        steps = {}
    if not steps or min(steps) < 1 or not all(0 <= share < 1 for share in steps.values()):
        raise ValueError(
            "it should be a share (2 % is 0.02), or the shares from some years of operation on, "
            "as in { 1 = 0.02, 16 = 0.1 }"
        )
    return dict(sorted(steps.items())) if isinstance(value, Mapping) else steps[1]


_SharesByYear = Annotated[
    float | dict[int, float], PlainValidator(_shares_by_year), PlainSerializer(lambda value: value)
]


class Finance(Parameters):
    price_per_kwh: float = Field(0.15, ge=0)
    """Selling price of electricity (currency/kWh)."""
    monthly_price_factors: Annotated[tuple[float, ...], AfterValidator(_twelve)] | None = Field(
        None, examples=[[1.75, 1.75, 1.75, 1.75, 1.75, 1, 1, 1, 1, 1, 1, 1.75]]
    )
    """Factors on the price, from January to December. They need a flow with known seasons."""
    tariff_years: int | None = Field(None, ge=1, le=200, examples=[15])
    """Years of operation for which `price_per_kwh` is paid. Default: the whole life."""
    price_after_tariff_per_kwh: float | None = Field(None, ge=0, examples=[0.07])
    """Selling price after `tariff_years`, in today's money (currency/kWh)."""
    tariff_indexed_share: float = Field(1.0, ge=0, le=1)
    """Share of inflation by which `price_per_kwh` rises each year: 0 for a fixed tariff."""
    subsidy_per_year: float = Field(0.0, ge=0)
    """Fixed subsidy to each plant (currency/year)."""
    water_fee_per_kw: float = Field(0.0, ge=0)
    """Yearly fee on the mean gross power of the water that a plant uses (currency/kW)."""
    water_fee_exempt_kw: Annotated[tuple[float, ...], AfterValidator(_ramp)] | None = Field(
        None, examples=[[1000, 2000]]
    )
    """Mean gross power up to which that fee is not due, and from which it is due in full (kW)."""
    water_fee_per_kwh: float = Field(0.0, ge=0)
    """Fee on the energy sold (currency/kWh)."""
    water_fee_share: _SharesByYear = 0.0
    """Royalty, as a share of sales. It may change with the year: { 1 = 0.02, 16 = 0.1 }."""
    interest_rate: float = Field(0.03, ge=0, lt=1)
    """Real discount rate, as a share: 0.03 is 3 %."""
    inflation_rate: float = Field(0.0, ge=0, lt=1)
    """Yearly inflation, as a share."""
    construction_years: int = Field(0, ge=0, le=15)
    """Years from the first payment to the start of operation."""
    life_years: int = Field(30, ge=1, le=200)
    """Economic life of a plant (years)."""
    debt_share: float = Field(0.0, ge=0, lt=1)
    """Share of the investment, with interest during construction, that is borrowed."""
    debt_interest_rate: float | None = Field(None, ge=0, lt=1, examples=[0.05])
    """Nominal interest rate of the loan, as a share."""
    debt_years: int | None = Field(None, ge=1, examples=[15])
    """Years of operation over which the loan is repaid, in equal payments."""
    tax_rate: float = Field(0.0, ge=0, lt=1)
    """Tax on profit, as a share."""
    depreciation_years: int | None = Field(None, ge=1, examples=[20])
    """Years of straight-line depreciation for tax. Default: the whole life."""
    co2_kg_per_kwh: float | None = Field(None, ge=0, le=3, examples=[0.4])
    """CO2 emitted by the electricity that a plant replaces (kg/kWh, which equals t/MWh)."""
    annuity: Literal["ordinary", "garegnani-2018"] = "ordinary"
    """Annuity factor of the income: "ordinary", or "garegnani-2018" for one more year of income, at
    construction (Garegnani 2018, Eq. 14 as printed)."""
    tribute_annuity: Literal["ordinary", "garegnani-2018"] = "ordinary"
    """Annuity factor of the land tax: "ordinary", or "garegnani-2018", which exceeds a perpetuity
    (Garegnani 2018, Eq. 18 as printed)."""

    @model_validator(mode="after")
    def _terms_are_whole(self) -> Self:
        if (self.tariff_years is None) != (self.price_after_tariff_per_kwh is None):
            raise ValueError("tariff_years and price_after_tariff_per_kwh go together. Give both")
        if self.debt_share and None in (self.debt_interest_rate, self.debt_years):
            raise ValueError("debt_share needs debt_interest_rate and debt_years. Give both")
        for key in ("debt_years", "depreciation_years"):
            if (getattr(self, key) or 0) > self.life_years:
                raise ValueError(f"{key} should be at most life_years, which is {self.life_years}")
        return self

    @property
    def fee_shares(self) -> dict[int, float]:
        """The share of sales that is due from each of these years of operation on."""
        steps = self.water_fee_share
        return {1: 0.0} | (steps if isinstance(steps, dict) else {1: steps})

    def with_prices_times(self, factor: float) -> Self:
        keys = ("price_per_kwh", "price_after_tariff_per_kwh")
        prices = {key: price * factor for key in keys if (price := getattr(self, key))}
        return self.model_copy(update=prices)

    def income_factor(self) -> float:
        """Present value of a net income of 1 a year."""
        rate = self.interest_rate
        factor = annuity_factor(rate, self.life_years) + (self.annuity == "garegnani-2018")
        return float(factor / (1 + rate) ** self.construction_years)

    def tribute_factor(self) -> float:
        """Present value of a tribute of 1 a year."""
        rate = self.interest_rate
        if self.tribute_annuity == "garegnani-2018":
            return (1 + rate) ** self.life_years / (rate * (1 + rate))
        return float(annuity_factor(rate, self.life_years))


class Account(NamedTuple):
    """What the money of some plants follows from."""

    energy_mwh: Floats
    capital_cost: Floats
    operating_cost: Floats
    price_factor: Values = 1.0  # the monthly factors, weighted by each month's energy
    used_gross_kw: Values = 0.0  # mean gross power of the water that is used


def annuity_factor(rate: Values, years: int) -> Floats:
    """Present value of 1 at the end of each year.

    >>> round(float(annuity_factor(0.03, 30)), 6), float(annuity_factor(0, 30))
    (19.600441, 30.0)
    """
    nonzero = np.where(rate == 0, 1.0, rate)
    return np.where(rate == 0, years, -np.expm1(-years * np.log1p(nonzero)) / nonzero)


def yearly_revenue(energy_mwh: Floats, terms: Finance, price: Values | None = None) -> Floats:
    """Energy * price + subsidy (Garegnani 2018, Eq. 15), at this price per kWh or the study's.

    >>> round(yearly_revenue(788.9861, Finance(price_per_kwh=0.2)))
    157797
    """
    price = terms.price_per_kwh if price is None else price
    return energy_mwh * 1000 * price + terms.subsidy_per_year


def net_present_value(capital: Floats, net_income: Floats, terms: Finance) -> Floats:
    """Annuity factor * (revenue - operating cost) - capital cost (Garegnani 2018, Eq. 14).

    The factor is (1 - (1 + r)^-years) / r. As printed, it is larger by 1.

    >>> for annuity in ("ordinary", "garegnani-2018"):
    ...     round(float(net_present_value(958157.16, 17601.26, Finance(annuity=annuity))))
    -613165
    -595563
    """
    return terms.income_factor() * net_income - capital


def fixed_water_fee(plants: Account, terms: Finance) -> Values:
    """The yearly fees that do not follow the price.

    >>> swiss = Finance(water_fee_per_kw=110, water_fee_exempt_kw=[1000, 2000])
    >>> fixed_water_fee(Account(0, 0, 0, used_gross_kw=np.array([900, 1500, 2500])), swiss).tolist()
    [0.0, 82500.0, 275000.0]
    """
    fee: Values = 0.0
    if terms.water_fee_per_kw:
        power_kw, limits_kw = plants.used_gross_kw, terms.water_fee_exempt_kw or (0.0,)
        due = np.clip((power_kw - limits_kw[0]) / max(limits_kw[-1] - limits_kw[0], 1e-9), 0, 1)
        fee = terms.water_fee_per_kw * due * power_kw
    if terms.water_fee_per_kwh:
        fee = fee + terms.water_fee_per_kwh * 1000 * plants.energy_mwh
    return fee
