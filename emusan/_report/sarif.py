"""Findings as SARIF 2.1.0, the format that code scanning services and editors read."""

import hashlib
import os
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

import emusan
from emusan._report import json_format
from emusan._report.frames import culprit, is_library
from emusan._report.model import KIND_DESCRIPTIONS, Finding, Frame, Unchecked
from emusan._report.sources import Sources
from emusan._report.suppressions import rule_for
from emusan._report.text import labelled_stacks

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_ROOT_ID = "SRCROOT"
_WARNINGS = ("type-abuse", "leak")


def sarif_report(
    findings: Sequence[Finding],
    sources: Sources,
    error: str | None = None,
    unchecked: Sequence[Unchecked] = (),
) -> str:
    root = _repository_root(sources.project)
    rules = [
        {"id": kind, "shortDescription": {"text": text}, "defaultConfiguration": {"level": _level(kind)}}
        for kind, text in KIND_DESCRIPTIONS.items()
    ]
    invocation: dict[str, Any] = {"executionSuccessful": error is None}
    notes = [] if error is None else [("error", error)]
    if notes := notes + [("warning", what.message) for what in unchecked]:
        invocation["toolExecutionNotifications"] = [
            {"level": level, "message": _message(text)} for level, text in notes
        ]
    run = {
        "tool": {"driver": {"name": "emusan", "version": emusan.__version__, "rules": rules}},
        "invocations": [invocation],
        "originalUriBaseIds": {_ROOT_ID: {"uri": "file://" + _quote(root)}},
        "columnKind": "unicodeCodePoints",
        "results": [_result(finding, sources, root) for finding in findings],
    }
    return json_format.dumps({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]})


def _repository_root(start: str) -> str:
    """With a trailing slash. Scanning services resolve paths against the checkout, not a build folder."""
    folder = start
    while folder != "/" and not os.path.exists(os.path.join(folder, ".git")):
        folder = os.path.dirname(folder)
    return os.path.join(start if folder == "/" else folder, "")


def _level(kind: str) -> str:
    return "warning" if kind in _WARNINGS else "error"


def _result(finding: Finding, sources: Sources, root: str) -> dict[str, Any]:
    def locations(stack: Sequence[Frame]) -> list[dict[str, Any]]:
        # A scanning service drops a result without a file, as after a jump through a wild pointer.
        own = [frame for frame in stack if frame.file and not is_library(frame)]
        with_file = [frame for frame in stack if frame.file] or [frame for frame in stack if frame.module]
        frame = culprit(own or with_file or stack)
        return [_location(frame, sources, root)] if frame else []

    stacks = labelled_stacks(finding)
    fingerprint = hashlib.sha256(rule_for(finding).encode()).hexdigest()[:32]
    return {
        "ruleId": finding.kind,
        "ruleIndex": list(KIND_DESCRIPTIONS).index(finding.kind),
        "level": _level(finding.kind),
        "message": _message(finding.message),
        "occurrenceCount": finding.count,
        "partialFingerprints": {"emusanFinding/v1": fingerprint},
        "locations": locations(finding.stack),
        "relatedLocations": [
            {**locations(stack)[0], "id": number, "message": _message(label)}
            for number, (label, stack) in enumerate(stacks[1:], 1)
        ],
        "stacks": [
            {"message": _message(label), "frames": [_stack_frame(frame, sources, root) for frame in stack]}
            for label, stack in stacks
        ],
    }


def _message(text: str) -> dict[str, str]:
    """In SARIF, braces would be placeholders and `[text](target)` a link."""
    return {"text": text.replace("{", "{{").replace("}", "}}").replace("](", "] (")}


def _stack_frame(frame: Frame, sources: Sources, root: str) -> dict[str, Any]:
    return {"location": _location(frame, sources, root)} | ({"module": frame.module} if frame.module else {})


def _location(frame: Frame, sources: Sources, root: str) -> dict[str, Any]:
    physical: dict[str, Any] = {}
    if frame.file:
        physical["artifactLocation"] = _artifact(sources.locate(frame.file), root)
        if frame.line:
            physical["region"] = {"startLine": frame.line}
            if frame.column:
                physical["region"]["startColumn"] = (
                    sources.characters_before(frame.file, frame.line, frame.column) + 1
                )
    else:
        physical["address"] = {"absoluteAddress": frame.offset}
        if frame.module:
            physical["artifactLocation"] = _artifact(os.path.join(sources.project, frame.module), root)
    location: dict[str, Any] = {"physicalLocation": physical}
    if frame.function:
        location["logicalLocations"] = [{"fullyQualifiedName": frame.function, "kind": "function"}]
    return location


def _artifact(path: str, root: str) -> dict[str, str]:
    path = os.path.normpath(path)
    if path.startswith(root):
        return {"uri": _quote(path[len(root) :]), "uriBaseId": _ROOT_ID}
    return {"uri": "file://" + _quote(path)}


def _quote(path: str) -> str:
    return quote(os.fsencode(path))
