"""What the sections of the settings share: their base class, and the types of their values."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Share = Annotated[float, Field(ge=0, le=1)]
Percent = Annotated[float, Field(ge=0, le=100)]
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]
Natural = Annotated[int, Field(ge=0)]
Confidence = Annotated[float, Field(ge=0.5, lt=1)]


def in_order(
    values: Sequence[float], falling: bool = False, name: str = "the values", reason: str = ""
) -> Sequence[float]:
    """Return the values, or raise ValueError unless they rise, or with `falling`, fall."""
    if list(values) != sorted(values, reverse=falling):
        raise ValueError(f"{name} must {'fall' if falling else 'rise'}{reason}")
    return values


RISING = AfterValidator(lambda values: in_order(values))
FALLING = AfterValidator(lambda values: in_order(values, falling=True))
Three = Annotated[list[float], Field(min_length=3, max_length=3)]
Four = Annotated[list[float], Field(min_length=4, max_length=4)]
ThreeRising = Annotated[Three, RISING]


class Section(BaseModel):
    """A table of jamin.toml: immutable, strictly typed, and with no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)
