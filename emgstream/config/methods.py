"""The `[features]` and `[classifier]` sections: which methods a model is trained with."""

from typing import Any, Literal

from pydantic import Field, field_validator

from emgstream.config.section import Section


class FeatureSettings(Section):
    names: tuple[str, ...] = Field(("auto",), min_length=1)
    ar_order: int = Field(6, ge=1, le=16)
    cepstrum_count: int = Field(7, ge=1, le=32)
    threshold: float | None = Field(None, ge=0)  # in the signal's unit; by default a share of its RMS

    @field_validator("names", mode="before")
    @classmethod
    def _split(cls, names: Any) -> Any:
        return names.replace(",", " ").replace("+", " ").split() if isinstance(names, str) else names


class ClassifierSettings(Section):
    name: str = "anchored_qda"
    update: Literal["both", "mean", "covariance"] = "both"
    regularization: float = Field(0, ge=0, le=1)
