"""Print each dependency at the lowest version that pyproject.toml allows, for pip's -c."""

import re
import tomllib
from pathlib import Path


def pins():
    file = Path(__file__).parents[2] / "pyproject.toml"
    project = tomllib.loads(file.read_text(encoding="utf-8"))["project"]
    lowest = {}
    for each in project["dependencies"] + project["optional-dependencies"]["cluster"]:
        bound = re.match(r"([\w.-]+)[>=]=([\d.]+)(,|$)", each)
        if not bound:
            raise ValueError(f"'{each}' must start with its lowest version, as in name>=1.2")
        lowest[bound[1]] = bound[2]
    return lowest


if __name__ == "__main__":
    print(*(f"{name}=={version}" for name, version in pins().items()), sep="\n")
