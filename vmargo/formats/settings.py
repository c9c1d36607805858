"""Reads a YAML file into a pydantic model, with errors that name the line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from vmargo.problems import InputError, Problem, Where, nearest, refuse

Model = TypeVar("Model", bound=BaseModel)

MOST_DEPTH = 20
MOST_NODES = 200_000


class Places:
    """Where the keys of a YAML file that has been read are, for problems that are found later."""

    def __init__(self, file: str, text: str = "") -> None:
        self._file, self._root = file, yaml.compose(text, yaml.SafeLoader)

    def of(self, *path: str | int) -> Where:
        return Where(self._file, _line(self._root, path) if self._root else 0)


def read_yaml(text: str, file: str) -> tuple[yaml.Node, dict[Any, Any]]:
    """A file's tree of nodes, and its keys with their values."""
    try:
        _check_size(text, file)
        root, data = yaml.compose(text, yaml.SafeLoader), yaml.safe_load(text)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or error
        refuse(Where(file, mark.line + 1 if mark else 0), f"is not valid YAML: {cause}. Mend the syntax.")
    if root is None or not isinstance(data, dict):
        refuse(Where(file, 1), "must hold keys with values, such as `name: value`.")
    return root, data


def read_settings(model: type[Model], text: str, file: str, overrides: Mapping[str, Any] | None = None) -> Model:
    """`overrides` replace top-level keys."""
    root, data = read_yaml(text, file)
    try:
        return model.model_validate({**{str(key).lower(): value for key, value in data.items()}, **(overrides or {})})
    except ValidationError as error:
        problems = []
        for item in error.errors():
            path = item["loc"]
            where = Where("--set") if path and path[0] in (overrides or {}) else Where(file, _line(root, path))
            problems.append(Problem(where, _message(model, path, item["type"], item["msg"])))
        raise InputError(problems) from None


def _check_size(text: str, file: str) -> None:
    """Refuses deep nesting, aliases that expand without measure, and a key given twice, before anything is built."""
    sizes: dict[str | None, int] = {}
    open_nodes: list[tuple[str | None, int, list[object] | None]] = []
    count = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        where = Where(file, event.start_mark.line + 1 if event.start_mark else 0)
        if isinstance(event, yaml.NodeEvent) and open_nodes and (members := open_nodes[-1][2]) is not None:
            key = getattr(event, "value", event)
            if len(members) % 2 == 0 and key in members[:2000:2]:
                refuse(where, f"{key} is given twice. Keep one.")
            members.append(key)
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, count, [] if isinstance(event, yaml.MappingStartEvent) else None))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, _ = open_nodes.pop()
            sizes[anchor] = count - before
        count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(open_nodes) > MOST_DEPTH or count > MOST_NODES:
            refuse(
                where,
                f"passes the limits of {MOST_DEPTH} levels and {MOST_NODES:,} values, aliases expanded. Simplify it.",
            )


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
