"""Dotted paths such as `design.looks.count`, resolved against the specs with no code per field."""

import difflib
import re
import types
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import Annotated, Any, Union, cast, get_args, get_origin

from pydantic.fields import FieldInfo

from trialsim.spec import Location, Spec, is_spec, spec_in
from trialsim.truth.distributions import Distribution
from trialsim.user_functions import Replaceable


class BadPath(Exception):
    def __init__(self, message: str, fix: str) -> None:
        self.message, self.fix = message, fix


def dotted(location: Location) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)[1:]


@cache
def fields_of(spec: type[Spec]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in spec.model_fields.items()}


def _container(annotation: Any) -> Any:
    origin = get_origin(annotation)
    if origin in (Annotated, Union, types.UnionType):
        return _container(get_args(annotation)[0])
    return origin


@cache
def _step(spec: type[Spec], key: str) -> tuple[type[Spec] | None, Any]:
    annotation = fields_of(spec)[key].annotation
    return spec_in(annotation), _container(annotation)


def spec_at(root: type[Spec], location: Location) -> type[Spec] | None:
    spec: type[Spec] | None = root
    parts = iter(location)
    for part in parts:
        if spec is None or part not in fields_of(spec):
            return None
        spec, container = _step(spec, part)
        if container in (tuple, dict):
            next(parts, None)
    return spec


def likely_meant(key: str, known: Iterable[str]) -> str | None:
    known = list(known)
    matches = difflib.get_close_matches(key[:100].lower(), known, n=1, cutoff=0.7)
    matches = matches or [name for name in known if len(key) > 3 and name.startswith(key)]
    return matches[0] if len(matches) == 1 else None


def unknown_key_fix(key: str, spec: type[Spec]) -> str:
    if meant := likely_meant(key, fields_of(spec)):
        return f"Did you mean {meant}?"
    return f"Use one of: {', '.join(fields_of(spec))}."


def field_at(root: type[Spec], path: str) -> FieldInfo:
    """For a path through sections only, with no list on the way."""
    spec: type[Spec] | None = root
    parts = path.split(".")
    for depth, part in enumerate(parts):
        if spec is None:
            above = ".".join(parts[:depth])
            raise BadPath(f"{above} has no parts to vary", f"Vary {above} as a whole, with one_of.")
        if part not in fields_of(spec):
            raise BadPath(f"there is no field '{part}'", unknown_key_fix(part, spec))
        field = fields_of(spec)[part]
        inner, container = _step(spec, part)
        spec = None if container in (tuple, dict) else inner
    return field


def paths_in(spec: type[Spec]) -> Iterator[str]:
    """Of every field that is reached through sections alone."""
    for key in fields_of(spec):
        inner, container = _step(spec, key)
        if inner and container not in (tuple, dict):
            yield from (f"{key}.{path}" for path in paths_in(inner))
        else:
            yield key


def value_at(spec: Spec, path: str) -> Any:
    """As plain data; None if a section on the way is absent."""
    value: Any = spec
    for part in path.split("."):
        value = getattr(value, part, None)
    return plain(value)


def plain(value: Any) -> Any:
    if is_spec(value):
        return value.model_dump(mode="json", by_alias=True, exclude_none=True)
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def opened(value: Any) -> Any:
    """A copy of a spec, a mapping or a list, as data that can be changed at its top level.

    The specs within it stay as they are, so that they need not be validated again.
    """
    if not is_spec(value):
        if isinstance(value, list | tuple):
            return list(value)
        return value.copy() if isinstance(value, dict) else value
    fields = vars(value)
    parts = {name for name in _fields_with_parts(type(value)) if _holds_specs(fields[name])}
    data = value.model_dump(mode="json", by_alias=True, exclude_none=True, exclude=parts)
    for name in parts.difference(_set_aside(value)):
        data[name] = list(part) if isinstance(part := fields[name], tuple) else part
    return data


@cache
def _fields_with_parts(spec: type[Spec]) -> list[str]:
    fields = spec.model_fields.items()
    return [name for name, field in fields if not field.alias and spec_in(field.annotation)]


def _holds_specs(value: Any) -> bool:
    return all(map(is_spec, value)) if isinstance(value, tuple) else is_spec(value)


def _set_aside(spec: Spec) -> tuple[str, ...]:
    """The keys that a user's function replaces, which a section's data must not give."""
    return cast(Replaceable, spec).replaced_keys if vars(spec).get("function_name") else ()


@lru_cache(1024)
def _parts_of(path: str) -> tuple[str, ...]:
    return tuple(re.sub(r"\[(\w+)\]", r".\1", path).split("."))


def assign(root: type[Spec], data: dict[str, Any], path: str, value: Any) -> Location:
    """Set a value in unvalidated data. List items go by position or by name.

    Whatever lies on the way is replaced by an `opened` copy, so only `data` itself is changed.
    """
    parts = list(_parts_of(path))
    location: Location = ()
    node: Any = data
    spec: type[Spec] | None = root
    container = None
    while True:
        key: Any
        if spec is None and isinstance(node, dict) and "distribution" in node:
            spec, container = Distribution, None  # which is written in place of a number
        if isinstance(node, list):
            key, container = _position(node, parts.pop(0), location), None
        elif container is dict and spec is not None:
            # This mapping's keys are dotted paths themselves.
            length = next(
                (i for i, part in enumerate(parts) if part in fields_of(spec)), len(parts)
            )
            key, parts, container = ".".join(parts[:length]), parts[length:], None
        elif container is tuple or spec is None:
            raise BadPath(f"{dotted(location)} has no part '{parts[0]}'", "Set it as a whole.")
        elif (key := parts.pop(0)) in fields_of(spec):
            if value is not None:
                _clear_alternatives(spec, node, key)
            spec, container = _step(spec, key)
        else:
            raise BadPath(f"there is no field '{key}'", unknown_key_fix(key, spec))
        location = (*location, key)
        if not parts:
            if value is None and isinstance(node, dict):
                node.pop(key, None)
            else:
                node[key] = value
            return location
        child = node[key] if isinstance(node, list) else node.get(key)
        if isinstance(child := opened(child), dict | list):
            node[key] = child
        else:
            child = {}
            if spec is not None and container is not tuple:
                node[key] = child
        node = child


def location_at(root: type[Spec], data: dict[str, Any], path: str) -> Location:
    """Where `assign` would put a value."""
    return assign(root, data.copy(), path, 0)


def found_at(root: type[Spec], data: dict[str, Any], path: str) -> Any:
    """What unvalidated data hold at a path that `assign` takes; None if they hold nothing."""
    node: Any = data
    for key in location_at(root, data, path):
        if is_spec(node):
            node = opened(node)
        node = (
            node[key] if isinstance(key, int) else node.get(key) if isinstance(node, dict) else None
        )
    return node


def _clear_alternatives(spec: type[Spec], node: dict[str, Any], key: str) -> None:
    if spec.alternatives and any(key in group for group in spec.alternatives):
        for other in (other for group in spec.alternatives if key not in group for other in group):
            node.pop(other, None)


def _position(items: list[Any], part: str, location: Location) -> int:
    fields = (vars(item) if is_spec(item) else item for item in items)
    names = [each.get("name") if isinstance(each, dict) else None for each in fields]
    if part in names:
        return names.index(part)
    if part in map(str, range(len(items))):
        return int(part)
    choices = [f"a position from 0 to {len(items) - 1}", *filter(None, names)]
    raise BadPath(
        f"{dotted(location)} has no item '{part}'", f"Use {', or '.join(map(str, choices))}."
    )
