"""Findings as JSON, both ways. docs/reports.md describes version 1, which only ever gains keys."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any, TypeVar

from emusan._report.model import Access, Excused, Field, Finding, Frame, MemoryObject

VERSION = 1

_Record = TypeVar("_Record", Access, Field, Finding, Frame, MemoryObject)


def finding_to_json(finding: Finding) -> dict[str, Any]:
    return dataclasses.asdict(finding)


def finding_from_json(data: Mapping[str, Any]) -> Finding:
    """Missing keys take their defaults, and unknown ones are ignored."""
    nested: dict[str, Any] = {
        name: tuple(_build(Frame, frame) for frame in data.get(name, ()))
        for name in ("stack", "allocated_at", "freed_at", "left_at")
    }
    if access := data.get("access"):
        nested["access"] = _build(Access, access)
    if target := data.get("object"):
        fields = tuple(_build(Field, field) for field in target.get("fields", ()))
        nested["object"] = _build(MemoryObject, {**target, "fields": fields})
    return _build(Finding, {**data, **nested})


def excused_from_json(data: Mapping[str, Any]) -> Excused:
    stack = tuple(_build(Frame, frame) for frame in data["stack"])
    return Excused(rule=data["rule"], stack=stack, count=data["count"])


def _build(record: type[_Record], data: Mapping[str, Any]) -> _Record:
    known = {field.name for field in dataclasses.fields(record)}
    return record(**{name: value for name, value in data.items() if name in known})


def dumps(document: object) -> str:
    """JSON that strict parsers accept: the bytes of a name that is not UTF-8 are spelt `\\xNN`."""
    return json.dumps(_without_surrogates(document), indent=2) + "\n"


def _without_surrogates(value: object) -> object:
    if isinstance(value, str):
        return spell_out_bytes(value)
    if isinstance(value, dict):
        return {key: _without_surrogates(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_surrogates(item) for item in value]
    return value


def spell_out_bytes(text: str) -> str:
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
