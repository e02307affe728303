"""Variables and goals as they are typed: `R=10:1e6:log`, `device=bjt,fet`, `power=:0.5`."""

import contextlib
import re
from argparse import ArgumentTypeError
from collections.abc import Sequence
from typing import Any

from .._terms import Choice, Integer, Order, Real

Named = tuple[str | None, Any]

SENSES = ("min", "max")
_CONSTANTS = {"True": True, "False": False, "None": None}
_MEANT_AS_RANGE = re.compile(r"[(\[].*[)\]]|[-+\d.eE]*\d(-|\.\.+)[-+.]*\d[-+\d.eE]*")


def split_name(word: str) -> tuple[str | None, str]:
    name, equals, rest = word.partition("=")
    if name.lower().endswith(":step"):
        return None, word
    if equals and not name.strip():
        raise ArgumentTypeError(f"{word!r} has no name before its =")
    return (name.strip(), rest.strip()) if equals else (None, word)


def _value(text: str) -> Any:
    for number in int, float:
        with contextlib.suppress(ValueError):
            if re.search(r"\d", text) and "_" not in text:
                return number(text)
    return _CONSTANTS.get(text, text)


def _choice(word: str, text: str) -> Choice:
    values = [item.strip() for item in text.split(",")]
    if not all(values) or (_MEANT_AS_RANGE.fullmatch(text) and isinstance(_value(text), str)):
        raise ArgumentTypeError(f"expected NAME=LOW:HIGH or a list such as NAME=bjt,fet, got {word!r}")
    return Choice(map(_value, values))


def _order(word: str, text: str) -> Order:
    if (ends := re.fullmatch(r"(\d{1,5})\.\.(\d{1,5})", text)) and int(ends[1]) < int(ends[2]):
        return Order(range(int(ends[1]), int(ends[2]) + 1))
    items = [item.strip() for item in text.split(",")]
    if len(items) < 2 or not all(items):
        raise ArgumentTypeError(f"expected items such as NAME=order:cut,weld,paint or NAME=order:1..12, got {word!r}")
    return Order(map(_value, items))


def variable(word: str) -> Named:
    name, text = split_name(word)
    if text.lower().startswith("order:"):
        return name, _order(word, text.partition(":")[2])
    if name is not None and ":" not in text:
        return name, _choice(word, text)
    fields = text.lower().split(":")
    try:
        low, high = map(float, fields[:2])
    except ValueError:
        raise ArgumentTypeError(f"expected LOW:HIGH, got {word!r}") from None
    steps = [_value(field.removeprefix("step=")) for field in fields[2:] if field.startswith("step=")]
    if len(steps) > 1 or not all(field in ("log", "int") or field.startswith("step=") for field in fields[2:]):
        raise ArgumentTypeError(f"only :log and :int, and a step such as :step=0.5, may follow LOW:HIGH; got {word!r}")
    if not fields[2:]:
        return name, (low, high)
    try:
        return name, (Integer if "int" in fields else Real)(low, high, "log" in fields, *steps)
    except (TypeError, ValueError) as error:
        raise ArgumentTypeError(f"{word}: {error}") from None


def point(items: Sequence[Named], bounds: Any) -> Any:
    """One `--x0`. Without names its values go in the order of the bounds."""
    texts = collected("--x0", items)
    if isinstance(texts, list) and isinstance(bounds, dict):
        if len(texts) != len(bounds):
            raise ValueError(f"--x0 has {len(texts)} values, but there are {len(bounds)} variables")
        texts = dict(zip(bounds, texts, strict=True))
    if isinstance(texts, list):
        return list(map(_value, texts))
    orders = [name for name in texts if isinstance(bounds, dict) and isinstance(bounds.get(name), Order)]
    return {
        name: tuple(_value(item.strip()) for item in text.split(",")) if name in orders else _value(text)
        for name, text in texts.items()
    }


def goal(word: str) -> Named:
    name, text = split_name(word)
    if text.lower() in ("min", "max", "none"):
        return name, None if text.lower() == "none" else text.lower()
    fields = text.lower().split(":") if ":" in text else [text, text]
    sense = [fields.pop(0)] if fields[0] in SENSES else []
    with contextlib.suppress(ValueError):
        low, high = (float(limit) if limit else None for limit in fields)
        if (low, high) != (None, None):
            return name, (*sense, low, high)
    raise ArgumentTypeError(
        f"expected min, max, none, limits such as 0:1, :0.5 or 2:, or both, as in min::3 or max:2:; got {word!r}"
    )


def collected(option: str, items: Sequence[Named]) -> dict[str, Any] | list[Any]:
    """A dict if the items have names, or else a list."""
    names = [name for name, _ in items if name is not None]
    if not names:
        return [value for _, value in items]
    if len(names) < len(items):
        raise ValueError(f"{option} must have a NAME= before every item or before none")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{option} has {name} twice")
    return {name: value for name, (_, value) in zip(names, items, strict=True)}
