"""What all models share: camel-case fields, nulls read as absent, and rules with a CEL twin."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_camel
from pydantic_core import InitErrorDetails, PydanticCustomError

Json = dict[str, Any]

DNS_PART = r"[a-z0-9]([-a-z0-9]*[a-z0-9])?"
DNS_NAME = rf"{DNS_PART}(\.{DNS_PART})*"
ObjectName = Annotated[str, Field(max_length=253, pattern=rf"^{DNS_NAME}$")]
DnsLabel = Annotated[str, Field(max_length=63, pattern=rf"^{DNS_PART}$")]
LabelKey = Annotated[
    str, Field(max_length=317, pattern=rf"^({DNS_NAME}/)?[A-Za-z0-9]([-A-Za-z0-9_.]{{0,61}}[A-Za-z0-9])?$")
]
LARGEST_COST = 1e9


class Model(BaseModel):
    """Part of an object that is not ours: fields that we do not read are passed over."""

    model_config = ConfigDict(alias_generator=to_camel, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, given: Any) -> Any:
        if isinstance(given, dict) and None in given.values():
            return {key: value for key, value in given.items() if value is not None}
        return given


class Spec(Model):
    """Part of one of our resources. As strict as the API server, so a file that plans also applies."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True)


def cel(*rules: tuple[str, str]) -> Json:
    """Schema that makes the API server refuse what a validator beside it refuses: (rule, message) pairs."""
    return {"x-kubernetes-validations": [{"rule": rule, "message": message} for rule, message in rules]}


def keyed_by(*keys: str) -> Json:
    return {"x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": list(keys)}


FieldFault = tuple[tuple[str | int, ...], str]


def refuse(faults: list[FieldFault]) -> None:
    """From a validator, report all these faults together, each at its own field below the model."""
    if faults:
        details = [
            InitErrorDetails(type=PydanticCustomError("rule", "{text}", {"text": text}), loc=path, input=None)
            for path, text in faults
        ]
        raise ValidationError.from_exception_data("rules", details)


def repeats(field: str, key: tuple[str, ...], values: list[str | None]) -> list[FieldFault]:
    return [
        ((field, index, *key), f"{value!r} is used twice")
        for index, value in enumerate(values)
        if value is not None and value in values[:index]
    ]
