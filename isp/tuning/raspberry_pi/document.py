"""The text of a tuning file: a target, and a section of settings for each algorithm."""

import json
import re
from dataclasses import dataclass
from typing import Any, Self

MAX_DOCUMENT_BYTES = 8 << 20
TARGETS = {"vc4": "bcm2835", "pisp": "pisp"}
"""What users call each chip, and what the file does."""

Section = dict[str, Any]

_DEEPEST = 32
# libcamera reads these files as YAML, which allows comments, and a comma before a closing bracket.
_STRING = r'("(?:[^"\\\n]|\\.)*+"?)'
_COMMENT = re.compile(rf"{_STRING}|(?:#|//).*")
_LAST_COMMA = re.compile(rf"{_STRING}|,(?=\s*+[\]}}])")
_LIST_OF_NUMBERS = re.compile(r"\[\n( +)([-+.,\deE\s]+?)\n +\]")
_NUMBERS_A_LINE = 16


@dataclass(frozen=True)
class Document:
    target: str
    """A key of ``TARGETS``."""
    sections: dict[str, Section]
    """By name, in the order in which the algorithms run."""
    others: dict[str, Any]
    """The top level's other keys."""

    @classmethod
    def parse(cls, text: str) -> Self:
        """Version 1, which is one flat object, or version 2. Raises ValueError with the key at fault."""
        top = _parsed(text)
        if not isinstance(top, dict):
            raise ValueError("is not a Raspberry Pi tuning, which is an object with a list of algorithms.")
        version, target = top.pop("version", 2 if "algorithms" in top else 1), top.pop("target", "bcm2835")
        if not re.fullmatch(r"[12](\.\d+)?", str(version)):
            raise ValueError(f"version: is {_shown(version)}, but this release reads versions 1 and 2.")
        if target not in TARGETS.values():
            raise ValueError(f"target: is {_shown(target)}, but must be bcm2835 or pisp.")
        if str(version).startswith("1"):
            sections = {
                name: top.pop(name) for name in list(top) if isinstance(top[name], dict) or "." in name
            }
        else:
            sections = _listed_sections(top.pop("algorithms", None))
        if not any(name.startswith("rpi.") for name in sections):
            raise ValueError("algorithms: there is none such as rpi.awb, so this is no Raspberry Pi tuning.")
        for name, section in sections.items():
            if not isinstance(section, dict):
                raise ValueError(f"{name}: must be an object of settings, not {_shown(section)}.")
        return cls("pisp" if target == "pisp" else "vc4", sections, top)

    def text(self) -> str:
        """Version 2."""
        algorithms = [{name: section} for name, section in self.sections.items()]
        top = {"version": 2.0, "target": TARGETS[self.target], **self.others, "algorithms": algorithms}
        return _LIST_OF_NUMBERS.sub(_in_rows, json.dumps(top, indent=4)) + "\n"


def _parsed(text: str) -> Any:
    for pattern in (_COMMENT, _LAST_COMMA):
        text = pattern.sub(lambda match: match[1] or "", text)
    try:
        top = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        keys = re.findall(r'"(rpi\.[\w.]{1,40})"\s*:', text[: error.pos])
        place = f"{keys[-1]}: " if keys else ""
        raise ValueError(f"{place}line {error.lineno} is not valid JSON ({error.msg}). Correct it.") from None
    except RecursionError:
        raise ValueError("is nested too deeply for a Raspberry Pi tuning.") from None
    level = [top]
    for _ in range(_DEEPEST):
        nested = [each for each in level if isinstance(each, dict | list)]
        level = [item for each in nested for item in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise ValueError("is nested too deeply for a Raspberry Pi tuning.")
    return top


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table and key != "comment":
            raise ValueError(f"{key[:80]}: appears twice. Remove one.")
        table[key] = value
    return table


def _listed_sections(algorithms: object) -> dict[str, Any]:
    if not isinstance(algorithms, list) or not all(isinstance(entry, dict) for entry in algorithms):
        raise ValueError('algorithms: must be a list of objects such as {"rpi.awb": {...}}.')
    return _without_repeats([pair for entry in algorithms for pair in entry.items()])


def _shown(value: object) -> str:
    return json.dumps(value)[:40]


def _in_rows(match: re.Match[str]) -> str:
    indent, numbers = match[1], match[2].split()
    if len(numbers) <= _NUMBERS_A_LINE:
        return f"[{' '.join(numbers)}]"
    rows = (numbers[start : start + _NUMBERS_A_LINE] for start in range(0, len(numbers), _NUMBERS_A_LINE))
    return "[\n" + "".join(f"{indent}{' '.join(row)}\n" for row in rows) + f"{indent[4:]}]"
