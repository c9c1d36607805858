"""Reads a YAML file into a pydantic model, with errors that name the line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from vmargo.problems import InputError, Problem, Where, nearest, refuse

Model = TypeVar("Model", bound=BaseModel)


def read_settings(model: type[Model], text: str, file: str, overrides: Mapping[str, Any] | None = None) -> Model:
    """`overrides` replace top-level keys."""
    try:
        root, data = yaml.compose(text, yaml.SafeLoader), yaml.safe_load(text)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or error
        refuse(Where(file, mark.line + 1 if mark else 0), f"is not valid YAML: {cause}. Mend the syntax.")
    if not isinstance(data, dict):
        refuse(Where(file, 1), "must hold keys with values, such as `name: value`.")
    try:
        return model.model_validate({**data, **(overrides or {})})
    except ValidationError as error:
        problems = []
        for item in error.errors():
            path = item["loc"]
            where = Where("--set") if path and path[0] in (overrides or {}) else Where(file, _line(root, path))
            problems.append(Problem(where, _message(model, path, item["type"], item["msg"])))
        raise InputError(problems) from None


def _message(model: type[BaseModel], path: Sequence[str | int], kind: str, message: str) -> str:
    key = ".".join(map(str, path))
    if kind == "extra_forbidden":
        schema = model.model_json_schema()
        known = [name for part in (schema, *schema.get("$defs", {}).values()) for name in part.get("properties", ())]
        return f"{key} is not a known key. {nearest(str(path[-1]), known)}"
    if kind == "missing":
        return f"{key} is missing. Add it."
    return f"{key + ': ' if key else ''}{message.removeprefix('Value error, ').rstrip('.')}."


def _line(node: yaml.Node | None, path: Sequence[str | int]) -> int:
    line = 1
    for part in path:
        if isinstance(node, yaml.MappingNode):
            found = [(key, value) for key, value in node.value if key.value == part]
            if found:
                line, node = found[-1][0].start_mark.line + 1, found[-1][1]
        elif isinstance(node, yaml.SequenceNode) and isinstance(part, int) and part < len(node.value):
            node = node.value[part]
            line = node.start_mark.line + 1 if node else line
    return line
