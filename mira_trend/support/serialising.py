"""Dataclasses to plain JSON values and back, guided by their annotations."""

import dataclasses
import functools
import math
import types
import typing
from typing import Any

import numpy as np

from mira_trend.support.arrays import Flags, Floats, Integers

_ARRAY_TYPES = [(Floats, float), (Integers, np.int64), (Flags, bool)]
_LONG = 50  # numbers in a tuple, as in a population's weights
_hints = functools.cache(typing.get_type_hints)


def to_plain(value: Any) -> Any:
    """Return dicts, lists, strings and numbers, with None for NaN. An unset `optional` field is left out."""
    if type(value) is float:  # by far the commonest
        return value if math.isfinite(value) else None
    if (
        type(value) is tuple
        and len(value) > _LONG
        and type(value[0]) is float
        and all(map(math.isfinite, value))
    ):
        return list(value)
    if dataclasses.is_dataclass(value):
        items = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        unset = {
            f.name for f in dataclasses.fields(value) if f.metadata.get("optional") and items[f.name] is None
        }
        return {name: to_plain(item) for name, item in items.items() if name not in unset}
    if isinstance(value, dict):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        if np.isfinite(value).all():
            return value.tolist()
        return np.where(np.isfinite(value), value.astype(object), None).tolist()  # type: ignore[call-overload]
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def from_plain(kind: Any, value: Any) -> Any:
    """Rebuild a value of the annotated type."""
    for array_type, dtype in _ARRAY_TYPES:
        if kind == array_type:
            return np.array(value, dtype)
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else from_plain(arguments[0], value)
    if origin is tuple:
        return tuple(from_plain(arguments[0], item) for item in value)
    if origin is dict:
        return {key: from_plain(arguments[1], item) for key, item in value.items()}
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = _hints(kind)
        parts = {name: from_plain(hints[name], item) for name, item in value.items()}
        return kind.restored(parts) if hasattr(kind, "restored") else kind(**parts)
    return kind(value)


def field_names(kind: Any) -> list[str]:
    """Return the names of a dataclass's fields, with those of the dataclasses within it."""
    inner = [part for hint in _hints(kind).values() for part in (hint, *typing.get_args(hint))]
    return [
        *_hints(kind),
        *(
            name
            for part in inner
            if dataclasses.is_dataclass(part) and part is not kind
            for name in field_names(part)
        ),
    ]
