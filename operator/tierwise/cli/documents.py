"""From the bytes of a file to its YAML or JSON documents, however an editor or a shell saved them."""

import codecs
import json
import re
from typing import Any

import yaml

from tierwise.api.faults import InputError

DEEPEST = 100
MOST_ALIASED_VALUES = 2_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACE = re.compile(r"\s*")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Reads scalars as kubectl does: dates stay text, 1e3 is a number, and keys are strings."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[str, Any]:
        return {str(key): value for key, value in super().construct_mapping(node, deep).items()}


for _tag in ("timestamp", "value", "binary"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.construct_yaml_str)
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)[eE][-+]?[0-9]+$"),
    list("-+.0123456789"),
)


def read_documents(content: bytes, source: str) -> list[Any]:
    text = decode(content, source)
    if text.lstrip()[:1] not in ("{", "["):
        return _yaml_documents(text, source)
    try:
        return _json_documents(text)
    except RecursionError:
        raise InputError(f"{source}: is nested too deeply") from None
    except ValueError as error:
        try:
            return _yaml_documents(text, source)  # YAML in flow style begins the same way
        except InputError:
            raise InputError(f"{source}: is not valid JSON: {error}") from None


def decode(content: bytes, source: str) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{source}: is not valid {encoding}: {error.reason}") from None
        # Some code page. Every name and number that we read is ASCII, so it does not matter which.
        text = content.decode("cp1252", errors="replace")
    # Files that were joined keep a mark each, and DOS tools end theirs with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _json_documents(text: str) -> list[Any]:
    """Several `kubectl get -o json` into one pipe give one value after another."""
    decoder, documents, at = json.JSONDecoder(), [], 0
    while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        document, at = decoder.raw_decode(text, at)
        documents.append(document)
    return documents


def _yaml_documents(text: str, source: str) -> list[Any]:
    try:
        _refuse_bombs(text, source)
        return list(yaml.load_all(text, _Loader))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        raise InputError(f"{source}: {where}is not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source}: is not valid YAML: {str(error).splitlines()[0]}") from None


def _refuse_bombs(text: str, source: str) -> None:
    """Before loading, which recurses in C and would crash on deep nesting."""
    sizes: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    values = aliased = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_collections):
                raise InputError(f"{source}: the anchor {event.anchor} contains itself")
            values += sizes.get(event.anchor, 1)
            aliased += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.NodeEvent):
            values += 1
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, values - 1))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_collections.pop()
            sizes[anchor] = values - before
        if len(open_collections) > DEEPEST:
            raise InputError(f"{source}: is nested more than {DEEPEST} levels deep")
        if aliased > MOST_ALIASED_VALUES:
            raise InputError(f"{source}: its aliases expand to more than {MOST_ALIASED_VALUES:,} values")
