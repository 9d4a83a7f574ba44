"""What users' scripts, plant.toml files, dashboards and notebooks rely on, one fact to a line.

A line is `owner: fact`. Run under a release, this prints that release's lines:

    python surface.py RESULTS.duckdb
"""

import argparse
import dataclasses
import inspect
import json
import sys
from importlib import import_module
from typing import Literal, get_args, get_origin

import duckdb
from pydantic import BaseModel

from plantkpi.flows import cli
from plantkpi.schemas import sources
from plantkpi.schemas.plant import Plant

LIBRARY = ("plantkpi.reliability", "plantkpi.reliability.simulation")
REQUIRES = ": requires "


def commands(parser=None, owner="command plantkpi"):
    parser = parser or cli._parser()
    yield f"{owner}: exists"
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from commands(command, f"{owner} {name}")
            continue
        for name in action.option_strings or [f"argument {positional.index(action) + 1}"]:
            yield f"{owner}: {name} takes {1 if action.nargs is None else action.nargs} value(s)"
            if action.required:
                yield f"{owner}{REQUIRES}{name}"
            elif action.nargs != 0:
                yield f"{owner}: {name} defaults to {action.default}"
            yield from (f"{owner}: {name} may be {choice}" for choice in action.choices or ())


def _within(annotation):
    yield annotation
    if get_origin(annotation) is not Literal:
        for inner in get_args(annotation):
            yield from _within(inner)


def keys(section=Plant, owner="key plant.toml"):
    yield f"{owner}: exists"
    for name, field in section.model_fields.items():
        key = field.alias or name
        yield f"{owner}: has {key}"
        if field.is_required():
            yield f"{owner}{REQUIRES}{key}"
        elif section is Plant and name == "sources":
            yield from (f"{owner}: reads {s.kind} from {s.path} by default" for s in field.default)
        else:
            default = field.get_default(call_default_factory=True)
            yield f"{owner}: {key} defaults to {json.dumps(default)}"
        for part in _within(field.annotation):
            if get_origin(part) is Literal:
                yield from (f"{owner}: {key} may be {word!r}" for word in get_args(part))
            elif inspect.isclass(part) and issubclass(part, BaseModel):
                yield from keys(part, f"{owner} {key}")


def source_fields():
    # The first release had a plain table of them.
    kinds = getattr(sources, "FIELDS", None) or {
        name: kind.fields for name, kind in import_module("plantkpi.schemas.kinds").KINDS.items()
    }
    return [f"field {kind}: has {field}" for kind, fields in kinds.items() for field in fields]


def tables(results):
    with duckdb.connect(results, read_only=True) as connection:
        columns = connection.execute(
            "select schema_name, table_name, column_name, data_type from duckdb_columns() "
            "where not internal"
        ).fetchall()
    return [f"table {schema}.{table}: {name} is {kind}" for schema, table, name, kind in columns]


def _shown(default):
    """A dataclass is shown by what sets it apart, so that it may gain fields."""
    if not dataclasses.is_dataclass(default):
        return repr(default)
    values = ((field, getattr(default, field.name)) for field in dataclasses.fields(default))
    given = (f"{field.name}={value!r}" for field, value in values if value != field.default)
    return f"{type(default).__name__}({', '.join(given)})"


def _parameters(function, owner):
    for position, (name, each) in enumerate(inspect.signature(function).parameters.items(), 1):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD, each.VAR_POSITIONAL):
            yield f"{owner}: parameter {position} is {name}"
        yield f"{owner}: {name} is {each.kind.description}"
        if each.default is not each.empty:
            yield f"{owner}: {name} defaults to {_shown(each.default)}"
        elif each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{owner}{REQUIRES}{name}"


def _members(cls, owner):
    if issubclass(cls, BaseException):
        bases = (base.__name__ for base in cls.__mro__[1:] if issubclass(base, Exception))
        yield from (f"{owner}: is caught as {base}" for base in bases)
        return
    yield from _parameters(cls, owner)
    fields = {f.name for f in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    for name in fields.union(dir(cls)):
        if name.startswith("_"):
            continue
        member = getattr(cls, name, None)
        if inspect.isfunction(member) or inspect.ismethod(member):
            yield f"{owner}.{name}: exists"
            yield from _parameters(member, f"{owner}.{name}")
        else:
            yield f"{owner}: has attribute {name}"


def library():
    for module in map(import_module, LIBRARY):
        for name in module.__all__:
            member, owner = getattr(module, name), f"library {module.__name__}.{name}"
            yield f"{owner}: exists"
            if inspect.isclass(member):
                yield from _members(member, owner)
            elif callable(member):
                yield from _parameters(member, owner)
            else:
                yield from (f"{owner}: item {at} is {item!r}" for at, item in enumerate(member))


def surface(results):
    return {*commands(), *keys(), *source_fields(), *tables(results), *library()}


if __name__ == "__main__":
    print(*sorted(surface(sys.argv[1])), sep="\n")
