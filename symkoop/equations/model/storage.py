"""A Model as plain JSON. Reading it back runs nothing, and the builder checks it like any other."""

from collections.abc import Mapping
from typing import Any

from symkoop.equations.model.limits import MAX_NODES, MAX_SLOTS
from symkoop.equations.model.syntax import PAST, Declaration, Event, Model, Node, Noise, Place, walk
from symkoop.equations.symbolic.operations import OPERATIONS
from symkoop.errors import InputError
from symkoop.support.options import checked_option

FORMAT = 3
# These keys are stored only where they hold something. A reader of format 1 would pass over them,
# so those that bear on the meaning raise the format, and any other system is stored as format 1.
_DISPLAY_KEYS = ("labels", "aliases")
_KEY_FORMATS = {"noises": 2, "exported": 2, "events": 2, "resets": 3, "discrete": 3, "start": 3}
_OPERATION_FORMATS = {"infinity": 2, "amount of": 3, **dict.fromkeys(PAST, 3)}
_LISTS = ("equations", "assignments", "functions", "starts", "angles")
_EVENT_TREES = ("delay", "priority")
_EVENT_FLAGS = ("true_before_start", "persistent", "values_at_trigger")


def model_to_dict(
    model: Model,
    overrides: Mapping[str, float],
    start: Mapping[str, float],
    warnings: tuple[str, ...],
) -> dict[str, Any]:
    """Each node is [kind, text, index, …], where the indices are of earlier nodes."""
    lists: dict[str, list[Declaration]] = {key: getattr(model, key) for key in _LISTS}
    index = {node: at for at, node in enumerate(walk(model.trees()))}
    optional = {
        **{key: dict(getattr(model, key)) for key in _DISPLAY_KEYS},
        "noises": [[each.name, each.is_stratonovich] for each in model.noises],
        "exported": model.exported,
        "events": [_event_to_dict(event, index) for event in model.events],
        "resets": [_event_to_dict(event, index) for event in model.resets],
        "discrete": model.discrete,
        "start": dict(start),
    }
    formats = [needed for key, needed in _KEY_FORMATS.items() if optional[key]]
    formats += [_OPERATION_FORMATS.get(x.text, 1) for x in index if x.kind == "operation"]
    return {
        "format": max(formats, default=1),
        "name": model.name,
        "title": model.title,
        "time": model.time_name,
        "ignore_case": model.ignore_case,
        "nodes": [[node.kind, node.text, *map(index.get, node.arguments)] for node in index],
        **{
            key: [[each.name, index[each.value], *each.arguments] for each in found]
            for key, found in lists.items()
        },
        "embedding": [index[node] for node in model.embedding],
        "options": dict(model.options),
        "warnings": list(warnings),
        "overrides": dict(overrides),
        **{key: value for key, value in optional.items() if value},
    }


def model_from_dict(
    stored: Any,
) -> tuple[Model, dict[str, float], dict[str, float], tuple[str, ...]]:
    """The model, the parameters and the starts that were overridden, and the warnings."""
    try:
        if _typed(stored["format"], int) > FORMAT:
            raise InputError("the system was stored by a newer symkoop. Upgrade to read it.")
        overrides, start = _numbers(stored["overrides"]), _numbers(stored.get("start", {}))
        warnings = tuple(_typed(each, str) for each in stored["warnings"])
        return _model(stored), overrides, start, warnings
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError("the stored system is damaged, or is not symkoop's.") from None


def _numbers(stored: Mapping[str, Any]) -> dict[str, float]:
    return {_typed(name, str): float(_typed(x, (int, float))) for name, x in stored.items()}


def _model(stored: Mapping[str, Any]) -> Model:
    if len(stored["nodes"]) > MAX_NODES:
        raise InputError(f"the stored system has more than the limit of {MAX_NODES:,} parts.")
    nodes: dict[int, Node] = {}
    for kind, text, *arguments in stored["nodes"]:
        nodes[len(nodes)] = _node(kind, _typed(text, str), tuple(nodes[at] for at in arguments))
    model = Model(
        name=_typed(stored["name"], str),
        title=_typed(stored["title"], str),
        embedding=[nodes[at] for at in stored["embedding"]],
        options={name: checked_option(name, value) for name, value in stored["options"].items()},
        time_name=_typed(stored["time"], str),
        ignore_case=_typed(stored["ignore_case"], bool),
        noises=[Noise(_typed(x, str), _typed(flag, bool)) for x, flag in stored.get("noises", ())],
        exported=_typed(stored.get("exported", False), bool),
        events=[_event(each, nodes) for each in stored.get("events", ())],
        resets=[_event(each, nodes) for each in stored.get("resets", ())],
        discrete=_typed(stored.get("discrete", False), bool),
    )
    for key in _DISPLAY_KEYS:
        for name, text in stored.get(key, {}).items():
            getattr(model, key)[_typed(name, str)] = _typed(text, str)
    for key in _LISTS:
        for name, at, *arguments in stored[key]:
            names = tuple(_typed(each, str) for each in arguments) if key == "functions" else ()
            getattr(model, key).append(Declaration(_typed(name, str), nodes[at], arguments=names))
    return model


def _event_to_dict(event: Event, index: Mapping[Any, int]) -> dict[str, Any]:
    return {
        **{key: index.get(getattr(event, key)) for key in ("trigger", *_EVENT_TREES)},
        **{key: getattr(event, key) for key in _EVENT_FLAGS},
        "changes": [[each.name, index[each.value]] for each in event.changes],
        "context": event.place.context,
        **({"slots": event.slots} if event.slots > 1 else {}),
    }


def _event(stored: Mapping[str, Any], nodes: Mapping[int, Node]) -> Event:
    changes = tuple(Declaration(_typed(name, str), nodes[at]) for name, at in stored["changes"])
    delay, priority = (None if stored[key] is None else nodes[stored[key]] for key in _EVENT_TREES)
    flags = {key: _typed(stored[key], bool) for key in _EVENT_FLAGS}
    place = Place(context=_typed(stored["context"], str))
    if not 0 < (slots := _typed(stored.get("slots", 1), int)) <= MAX_SLOTS:
        raise ValueError(slots)
    trigger = nodes[stored["trigger"]]
    return Event(trigger, changes, delay, priority, place=place, slots=slots, **flags)


def _node(kind: Any, text: str, arguments: tuple[Node, ...]) -> Node:
    if kind == "number":
        float(text)
    is_leaf = kind in ("number", "name") and not arguments
    is_operation = kind == "operation" and (text in OPERATIONS or text in PAST)
    if not (is_leaf or is_operation or kind == "call"):
        raise ValueError(kind)
    return Node(kind, text, arguments)


def _typed(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(kind)
    return value
