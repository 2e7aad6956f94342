"""Print what an extra of pyproject.toml requires, to install that without compiling the package."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]


def requirements(extra: str):
    for requirement in project["optional-dependencies"][extra]:
        name, _, extras = requirement.rstrip("]").partition("[")
        if name == project["name"]:
            for other in extras.split(","):
                yield from requirements(other)
        else:
            yield requirement


print(*project["dependencies"], *requirements(sys.argv[1]), sep="\n")
