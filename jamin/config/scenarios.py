"""A scenario of the reserve: its weight, its shocks, and the slopes by which they move CAR."""

from typing import Annotated

from pydantic import Field

from jamin.config.section import Percent, Section, Share

NORMAL = "normal"


class Scenario(Section):
    """One scenario. A slope of None is the one that was fitted or published."""

    weight: Share = 0.0
    npl_shock_pct: float = 0.0
    npl_multiplier: Annotated[float, Field(gt=0, le=20)] = 1.0
    car_cut_pct: Percent = 0.0
    bond_yield_shock_pct: float = 0.0
    market_index_shock_pct: Annotated[float, Field(gt=-100)] = 0.0
    car_npl_slope: Annotated[float, Field(le=0)] | None = None
    car_yield_slope: Annotated[float, Field(le=0)] | None = None
    car_index_slope: Annotated[float, Field(ge=0)] | None = None
