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
    if value is None or type(value) in (str, int, bool):
        return value
    if _is_long_tuple_of_numbers(value):
        return list(value)
    if dataclasses.is_dataclass(value):
        return dataclass_to_plain(value)
    if isinstance(value, dict):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return _array_to_plain(value)
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _is_long_tuple_of_numbers(value: Any) -> bool:
    """Tell a tuple that can be copied whole, which is far quicker than item by item."""
    is_long = type(value) is tuple and len(value) > _LONG
    return is_long and type(value[0]) is float and all(map(math.isfinite, value))


def dataclass_to_plain(instance: Any, blank: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return its fields as plain values, with None for those named in `blank`."""
    plain = {}
    for field in dataclasses.fields(instance):
        value = None if field.name in blank else getattr(instance, field.name)
        if value is not None or not field.metadata.get("optional"):
            plain[field.name] = to_plain(value)
    return plain


def _array_to_plain(array: np.ndarray) -> Any:
    finite = np.isfinite(array)
    if finite.all():
        return array.tolist()
    objects = array.astype(object)
    objects[~finite] = None
    return objects.tolist()


def from_plain(kind: Any, value: Any) -> Any:
    """Rebuild a value of the annotated type."""
    for array_type, dtype in _ARRAY_TYPES:
        if kind == array_type:
            return np.array(value, dtype)
    origin = typing.get_origin(kind)
    arguments = typing.get_args(kind)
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
    names = list(_hints(kind))
    for hint in _hints(kind).values():
        for part in (hint, *typing.get_args(hint)):
            if dataclasses.is_dataclass(part) and part is not kind:
                names += field_names(part)
    return names
