"""Reading a JSON file, which may be compressed, and checking it against a format's model."""

import gzip
import json
import zlib
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from gridclear.cases.tables.limits import LIMITS, within_limit
from gridclear.cases.tables.table import decode
from gridclear.errors import InputError, nearest

PROBLEMS_SHOWN = 20
Amount = Annotated[float, Field(ge=0)]


class Part(BaseModel):
    """A part of a file. `inert` keys change no schedule, and `beyond` names what we lack."""

    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)
    tool: ClassVar[str]
    inert: ClassVar[str] = ""
    beyond: ClassVar[dict[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def nothing_unread(cls, given: Any) -> Any:
        """Other keys may hold text, such as a name. Any with data could change the answer."""
        if not isinstance(given, dict):
            return given
        known = {field.alias or name for name, field in cls.model_fields.items()}
        for key in sorted(given.keys() - known - set(cls.inert.split(", "))):
            if not _has_data(given[key], or_text=key in cls.beyond):
                continue
            remedy = "To go without it, delete it."
            if key in cls.beyond:
                raise ValueError(
                    f"gridclear cannot represent {cls.beyond[key]} ({key!r}). {remedy}"
                )
            meant = nearest(key, known - given.keys(), 0.8)
            hint = f"Did you mean {meant!r}?" if meant else remedy
            raise ValueError(f"the key {key!r} is not part of {cls.tool} model. {hint}")
        return {key: value for key, value in given.items() if value is not None}


def _has_data(value: Any, or_text: bool) -> bool:
    return bool(value) and (or_text or not isinstance(value, str))


AnyPart = TypeVar("AnyPart", bound=Part)


def is_json(path: Path) -> bool:
    return path.name.lower().endswith((".json", ".json.gz")) and path.is_file()


def read_json(path: Path) -> Any:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for key, value in pairs:
            if key in seen:
                raise InputError(f"{path}: the name {key!r} is repeated.")
            seen[key] = value
        return seen

    text = _unpacked(path) if path.suffix.lower() == ".gz" else decode(path)
    try:
        return json.loads(text, object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        where = f"{path}, row {error.lineno}, column {error.colno}"
        raise InputError(f"{where}: this is not valid JSON ({error.msg}).") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not JSON that can be read.") from None


def _unpacked(path: Path) -> bytes:
    try:
        with gzip.open(path) as file:
            content = file.read(LIMITS["bytes in a file"] + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(
            f"{path} is not a complete gzip file. If unpacked, name it .json."
        ) from None
    within_limit(path, len(content), "bytes in a file")
    return content


def validated(path: Path, model: type[AnyPart], data: Any) -> AnyPart:
    """The data as the format's model, or an error that lists each problem by its keys."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = []
        for each in error.errors()[:PROBLEMS_SHOWN]:
            places = (f"item {part + 1}" if isinstance(part, int) else part for part in each["loc"])
            message = each["msg"].removeprefix("Value error, ").removesuffix(".")
            stop = "" if message.endswith("?") else "."
            lines.append(f"{', '.join([str(path), *places])}: {message}{stop}")
        raise InputError("\n".join(lines)) from None
