"""Run numpydoc's validation on every public name, and on the public methods of the public classes."""

import enum
import inspect
import sys

from numpydoc.validate import validate

import scipy_imsl

OPTIONAL = {"ES01", "SA01"}  # an extended summary and "See Also"


def waived(name: str) -> set[str]:
    """The parameters that numpydoc finds on an enumeration are those of its metaclass."""
    return OPTIONAL | {"PR01"} if isinstance(getattr(scipy_imsl, name, None), enum.EnumType) else OPTIONAL


def public_names():
    for name in scipy_imsl.__all__:
        yield name
        if inspect.isclass(value := getattr(scipy_imsl, name)):
            for member, method in vars(value).items():
                is_inherited = hasattr(value.__base__, member)  # and documented there
                if inspect.isfunction(method) and not member.startswith("_") and not is_inherited:
                    yield f"{name}.{member}"


names = list(public_names())
faults = [
    f"{name}: {code} {text}"
    for name in names
    for code, text in validate(f"scipy_imsl.{name}")["errors"]
    if code not in waived(name)
]
print(*faults, f"{len(names)} docstrings, {len(faults)} faults", sep="\n")
sys.exit(bool(faults))
