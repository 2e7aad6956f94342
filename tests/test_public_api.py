"""What is public is promised: tests/public_api.txt pins the names and signatures."""

import enum
import inspect
import re
from pathlib import Path

import scipy_imsl as imsl

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"


def signature(function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(parameters)))


def describe(name, value):
    if inspect.isfunction(value):
        yield name + signature(value)
    elif isinstance(value, enum.EnumType):
        for member in value:
            yield f"{name}.{member.name}: {member.severity.name if value is imsl.Condition else member.value}"
    elif inspect.isclass(value):
        yield f"class {name}({value.__base__.__name__})"
        for member in sorted({*vars(value), *inspect.get_annotations(value)}):
            if not member.startswith("_"):
                yield from describe(f"{name}.{member}", getattr(value, member, None))
    else:
        yield name


def public_api():
    return [line for name in sorted(imsl.__all__) for line in describe(name, getattr(imsl, name))]


def test_names_and_signatures_are_as_promised():
    assert public_api() == (HERE / "public_api.txt").read_text().splitlines()


def test_nothing_else_is_public():
    assert {name for name in vars(imsl) if not name.startswith("_")} == set(imsl.__all__)
    assert {getattr(imsl, name).__module__ for name in imsl.__all__} == {"scipy_imsl"}


def test_the_reference_has_every_name():
    listed = re.findall(r"^\.\. auto\w+:: (\w+)", (DOCS / "reference.rst").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(imsl.__all__)


def test_the_manual_explains_every_condition():
    listed = re.findall(r"\* - ``(IMSL_\w+)``\s+- (\w+)", (DOCS / "conditions.rst").read_text("utf-8"))
    assert dict(listed) == {condition.name: condition.severity.name.lower() for condition in imsl.Condition}
