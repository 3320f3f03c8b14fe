"""Prints the public interface of the ecg-cds on the path, as JSON."""

import dataclasses
import inspect
import json
import typing
from collections.abc import Mapping
from importlib import import_module

import typer
from pydantic import BaseModel

from cds_service.cli import app
from cds_service.settings import Settings
from cds_service.settings.site import Site
from ecg_metrics import CATALOGUE

PACKAGES = ("ecg_metrics", "ecg_metrics.synthetic", "fhir_mapping", "rules")
OURS = ("ecg_metrics", "fhir_mapping", "rules")


def default(value):
    return f"={value!r}" if isinstance(value, str | int | float | None) else "=..."


def parameters(function):
    """`*name` is by keyword only, and `name/` by position only."""
    forms = {"POSITIONAL_ONLY": "{}/", "KEYWORD_ONLY": "*{}", "VAR_POSITIONAL": "*{}=many", "VAR_KEYWORD": "*{}=any"}
    return [
        forms.get(item.kind.name, "{}").format(item.name)
        + ("" if item.default is item.empty else default(item.default))
        for item in inspect.signature(function).parameters.values()
    ]


def members_of(kind):
    own = {key for base in kind.__mro__ if base.__module__.startswith(OURS) for key in vars(base)}
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    public = sorted(key for key in {*own, *fields, *getattr(kind, "model_fields", ())} if not key.startswith("_"))
    bases = [f"is a {base.__name__}" for base in kind.__mro__[1:-3]] if issubclass(kind, BaseException) else []
    return [*public, *bases]


def library():
    members, signatures = {}, {}
    for package in map(import_module, PACKAGES):
        members[package.__name__] = sorted(package.__all__)
        for key in sorted(package.__all__):
            name, item = f"{package.__name__}.{key}", getattr(package, key)
            if inspect.isclass(item) and not typing.get_origin(item):
                members[name] = members_of(item)
            elif inspect.isroutine(item):
                signatures[name] = parameters(item)
            elif isinstance(item, Mapping | tuple | frozenset):
                members[name] = sorted(key for key in item if isinstance(key, str))
    members["units"] = [f"{metric.id} in {metric.unit}" for metric in CATALOGUE.values()]
    return members, signatures


def commands(command, name="ecg-cds"):
    def written(item):
        flags = [*item.opts, *item.secondary_opts] if item.param_type_name == "option" else [f"argument {item.nargs}"]
        return [flag + ("" if item.required else default(item.default)) for flag in flags]

    found = {name: [flag for item in command.params for flag in written(item)]}
    for key, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{name} {key}")
    return found


def settings(model, name):
    def models_in(annotation):
        if inspect.isclass(annotation) and not typing.get_origin(annotation) and issubclass(annotation, BaseModel):
            return [annotation]
        return [found for part in typing.get_args(annotation) for found in models_in(part)]

    fields = model.model_fields.items()
    found = {name: [key + ("" if field.is_required() else default(field.default)) for key, field in fields]}
    for key, field in fields:
        for inner in models_in(field.annotation):
            found |= settings(inner, f"{name}.{key}")
    return found


if __name__ == "__main__":
    members, signatures = library()
    options = commands(typer.main.get_command(app)) | settings(Settings, "ECG_CDS_") | settings(Site, "site")
    print(json.dumps({"members": members, "signatures": signatures, "options": options}))
