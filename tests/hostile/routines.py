"""The hostile problems of each routine, by number."""

from tests.hostile import fitting, limited_memory, linear, quadratic, scalar, smooth

GENERATORS = {
    method: module
    for module in (scalar, smooth, limited_memory, quadratic, fitting, linear)
    for method in module.METHODS
}
FAULTS = ("crash", "hang", "crossed bound", "bad certificate", "false success")
VERDICTS = (*FAULTS, "missed", "declined", "right")


def seed_of(routine, number):
    methods = GENERATORS[routine].METHODS
    return number * len(methods) + methods.index(routine)


def verdict(routine, number):
    """The kind of trouble in this problem, and the verdict."""
    case, found = GENERATORS[routine].verdict(seed_of(routine, number))
    return case.trouble, found
