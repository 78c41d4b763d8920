"""Reading a campaign file, and the tables that every kind has."""

import datetime
import difflib
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from heliometry.files.text import read_utf8
from heliometry.files.times import Clock, find_zone
from heliometry.findings import InputError, require
from heliometry.sun import Site

FORMAT = 1
T = TypeVar("T", bound="Keys")


def _as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.date) else str(value) if type(value) is int else value


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(gt=0)]
Celsius = Annotated[float, Field(ge=-90, le=150)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Size = Annotated[list[Positive], Field(min_length=2, max_length=2)]
Counts = Annotated[list[Count], Field(min_length=2, max_length=2)]
Vector = Annotated[list[float], Field(min_length=3, max_length=3)]
Text = Annotated[str, BeforeValidator(_as_text)]
Length = Literal["m", "cm", "mm", "um", "in"]


def key(description: str, default: Any = None, **limits: Any) -> Any:
    """A default of ``...`` makes the key required."""
    return Field(default, description=description, **limits)


def table(kind: type[T], description: str) -> Any:
    """A table that may be left out, as all its keys have defaults."""
    return Field(default_factory=kind, description=description)


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    def given(self, *names: str) -> list[str]:
        return [name for name in names if name in self.model_fields_set and getattr(self, name) is not None]

    def need(self, *names: str, because: str) -> None:
        missing = [name for name in names if getattr(self, name) is None]
        require(not missing, f"{because} needs {' and '.join(missing)}")

    def refuse(self, *names: str, because: str) -> None:
        """An input that would change nothing is an error."""
        require(not self.given(*names), f"{' and '.join(self.given(*names))} cannot be used {because}")


class SiteKeys(Keys):
    latitude_deg: float | None = key("North of the equator.", ge=-90, le=90)
    longitude_deg: float | None = key("East of Greenwich.", ge=-180, le=180)
    altitude_m: float = key("Above the sea; it sets the refraction.", 0.0, ge=-500, le=6000)
    timezone: str | None = key(
        'For times without an offset: "Europe/Madrid", or "+01:00" for a clock with no summer time.'
    )
    date_order: Literal["day-first", "month-first"] | None = key("For dates such as 03/04/2026.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(len(self.given("latitude_deg", "longitude_deg")) != 1, "give latitude_deg and longitude_deg together")
        if self.timezone:
            find_zone(self.timezone)
        return self

    @property
    def clock(self) -> Clock:
        return Clock(zone=self.timezone, date_order=self.date_order)

    @property
    def place(self) -> Site | None:
        if self.latitude_deg is None or self.longitude_deg is None:
            return None
        return Site(latitude_deg=self.latitude_deg, longitude_deg=self.longitude_deg, altitude=self.altitude_m)


class TraceKeys(Keys):
    rays: int | None = key("At least this many are traced; with precision, the most that are.", gt=0, le=10**11)
    precision: float | None = key(
        "Trace until absorbed power and peak flux have this relative standard error.", gt=0, lt=1
    )
    seed: int = key("The same seed gives the same numbers.", 0, ge=0, lt=2**32)

    @model_validator(mode="before")
    @classmethod
    def _whole(cls, data: Any) -> Any:
        rays = data.get("rays") if isinstance(data, dict) else None
        return data | {"rays": int(rays)} if isinstance(rays, float) and rays.is_integer() else data


class ReportKeys(Keys):
    title: Text | None = key("In place of the usual heading.")
    manufacturer: Text = key("For the report's header, as are the next keys.", "")
    model: Text = key("The product's exact name.", "")
    serial: Text = key("Serial number, or another identifier.", "")
    laboratory: Text = key("Name and address.", "")
    location: Text = key("Where the test was made.", "")
    period: Text = key("When the test was made.", "")
    erected: Text = key("When the specimen was set up.", "")
    data_carrier: Text = key("How the result files are delivered.", "Files beside this report")
    notes: Text = key("Further information.", "")
    photo: str | None = key("A picture of the specimen.")


class SpectrumKeys(Keys):
    file: str = key("A table or a spectrophotometer's export.", ...)
    column: str | int | None = key("The readings' name or column number, where the file has several.")
    scale: Literal["percent", "fraction"] | None = key("Where the file does not say.")
    wavelength_unit: Literal["nm", "um", "1/cm"] | None = key("Where the file does not say.")


class Campaign(Keys):
    format: int = key("Of this file: 1.", ...)
    kind: str = key("What is evaluated.", ...)
    site: SiteKeys = table(SiteKeys, "The place, and how its logs give times.")
    report: ReportKeys = table(ReportKeys, "The report's header.")
    columns: dict[str, str] = key("Our name for a column = its name in your files.", {})


def read_campaign(path: Path) -> dict[str, Any]:
    def slashes(text: re.Match[str]) -> str:
        return re.sub(r'(?<!^")\\\\|\\(?!u[0-9a-fA-F]{4}|")', "/", text[0])

    # In TOML "data\new.csv" would hold a line break. Nobody means that in a file's name.
    paths = r'"[^"\n]*\\[^"\n]*(\.[A-Za-z*][\w*]{0,7}|\*)"|(?<=_results = )"[^"\n]*"'
    text = re.sub(paths, slashes, read_utf8(path).decode())
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = '; use straight quotation marks (")' if re.search("[“”„]", text) else ""
        hint = hint or "; write paths with /" * ("\\" in text)
        raise InputError(f"{path}: this is not valid TOML: {error}{hint}") from None
    require("format" in data, f"{path}: a campaign starts with format = {FORMAT}")
    require(data["format"] == FORMAT, f"{path}: this release reads format = {FORMAT}, not {data['format']!r}")
    return data


def checked(kind: type[T], data: Mapping[str, Any]) -> T:
    """One message for the first fault; a misspelt key goes first, since it makes another seem missing."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        fault = max(
            error.errors(),
            key=lambda e: (
                e["type"] == "extra_forbidden",
                e["type"] == "value_error",
                len(e["loc"]),
                not e["type"].endswith("_type"),
            ),
        )
    steps, model, value = list[str](), typing.cast(type[Keys] | None, kind), typing.cast(Any, data)
    for step in fault["loc"]:
        if fault["type"] == "extra_forbidden" and step == fault["loc"][-1] and model and step not in model.model_fields:
            raise InputError(_unknown(kind, model, "".join(steps).lstrip("."), str(step)))
        if isinstance(step, int) and isinstance(value, list):
            steps, value = [*steps, f"[{step + 1}]"], value[step]
        elif isinstance(value, Mapping) and (
            step in value or (fault["type"] == "missing" and step == fault["loc"][-1])
        ):
            steps, value = [*steps, f".{step}"], value.get(step)
            if model and step in model.model_fields:
                model = inner_table(model.model_fields[str(step)].annotation)
    place, text = "".join(steps).lstrip("."), fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "missing":
        raise InputError(f"{place} is missing")
    if fault["type"] == "value_error":
        raise InputError(f"{place}: {text}" if place else text)
    text = re.sub(r" after validation| or instance of \w+", "", text).replace("dictionary", "table")
    raise InputError(f"{place} = {str(fault['input'])[:80]}: {re.sub('^(Input|List)', 'it', text)}")


def inner_table(annotation: Any) -> type[Keys] | None:
    if isinstance(annotation, type) and not typing.get_args(annotation):
        return annotation if issubclass(annotation, Keys) else None
    return next(filter(None, map(inner_table, typing.get_args(annotation))), None)


def all_keys(model: type[Keys], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        if inner := inner_table(field.annotation):
            yield from all_keys(inner, f"{prefix}{name}.")


def _unknown(root: type[Keys], model: type[Keys], place: str, name: str) -> str:
    near = difflib.get_close_matches(name.lower(), model.model_fields, 1, 0.6)
    elsewhere = [path for path in all_keys(root) if path.endswith(f".{name}")]
    hint = (
        f"did you mean {(elsewhere or near)[0] if not near else near[0]}?"
        if near or elsewhere
        else f"the keys are {', '.join(model.model_fields)}"
    )
    return f"{f'{place}.' if place else ''}{name} is not a known key; {hint}"
