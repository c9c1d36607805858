"""A YAML file, in which a value is changed where it stands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import yaml

from vmargo.editing.text import Splice, TextFile, spliced
from vmargo.formats.settings import read_yaml


class YamlFile:
    """Raises `InputError` for a file that does not hold keys with values."""

    def __init__(self, file: str, data: bytes) -> None:
        self.source = TextFile(file, data)
        self._root, self.content = read_yaml(self.source.text, file)

    def with_content(self, content: Mapping[str, Any]) -> bytes:
        """Comments and layout stay, but for those within a value that is replaced."""
        text = self.source.text
        changed = spliced(text, _splices(text, self._root, self.content, content))
        try:
            is_right = yaml.safe_load(changed) == content
        except yaml.YAMLError:
            is_right = False
        # Anchors and merged keys tie one place to another. Such a file is written anew.
        return self.source.with_text(changed if is_right else block_of(content))


def block_of(content: Mapping[str, Any], indent: int = 0) -> str:
    """Mappings a key to a line, and lists within their line."""
    lines = []
    for key, value in content.items():
        is_nested = isinstance(value, dict) and value
        rest = "\n" + block_of(value, indent + 2) if is_nested else f" {flow_of(value)}\n"
        lines.append(f"{' ' * indent}{flow_of(key)}:{rest}")
    return "".join(lines)


def flow_of(value: Any) -> str:
    return yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=1 << 30)[1:-2]


def _end(node: yaml.Node) -> int:
    """Of its own text: a block's mark lies past the comments that follow it."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        return _end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
    return int(node.end_mark.index)


def _splices(text: str, node: yaml.Node, old: Any, new: Any, own_key: yaml.Node | None = None) -> list[Splice]:
    if old == new and type(old) is type(new):
        return []
    is_block = isinstance(node, yaml.CollectionNode) and not node.flow_style
    if own_key and old == {} and isinstance(new, dict):
        block = block_of(new, own_key.start_mark.column + 2).rstrip("\n")
        return [(own_key.end_mark.index, _end(node), f":\n{block}")]
    if not (is_block and isinstance(old, dict) and isinstance(new, dict) and new and len(old) == len(node.value)):
        if own_key and (is_block or node.start_mark.index == _end(node)):
            return [(own_key.end_mark.index, _end(node), f": {flow_of(new)}")]
        return [(node.start_mark.index, _end(node), flow_of(new))]
    splices: list[Splice] = []
    line_stop = 0
    for (key, value), name in zip(node.value, old, strict=True):
        line_stop = text.find("\n", _end(value)) + 1 or len(text)
        if name in new:
            splices += _splices(text, value, old[name], new[name], key)
        else:
            splices.append((key.start_mark.index - key.start_mark.column, line_stop, ""))
    if added := block_of({name: value for name, value in new.items() if name not in old}, node.start_mark.column):
        splices.append((line_stop, line_stop, "\n" * (text[line_stop - 1] != "\n") + added))
    return splices
