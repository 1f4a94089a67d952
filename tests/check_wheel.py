"""Build the wheel, install it with no extra in a new environment, and run the starter study.

An argument, such as a git URL, is installed in place of the wheel. With --lowest, each dependency
is at the lowest version that pyproject.toml allows, and not at that of constraints.txt.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[1]


def lowest_versions():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    for need in map(Requirement, needs):
        (floor,) = (bound.version for bound in need.specifier if bound.operator in (">=", "=="))
        yield f"{need.name}=={floor}\n"


def main():
    sources = [word for word in sys.argv[1:] if word != "--lowest"]
    with tempfile.TemporaryDirectory() as folder:

        def run(*command):
            done = subprocess.run(
                command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True
            )
            return done.stdout

        pip, scripts = (sys.executable, "-m", "pip"), Path(folder, "env", "bin")
        if sources:
            (source,) = sources
        else:
            run(*pip, "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT)
            (source,) = Path(folder).glob("oaopf-*.whl")
        run(sys.executable, "-m", "venv", "--without-pip", "env")
        constraints = ROOT / "constraints.txt"
        if "--lowest" in sys.argv:
            constraints = Path(folder, "lowest.txt")
            constraints.write_text("".join(lowest_versions()))
        quickly = "--quiet", "--no-compile", "--constraint", constraints
        run(*pip, "--python", scripts / "python", "install", *quickly, source)

        Path(folder, "study").mkdir()
        run(scripts / "oaopf", "init", "study")
        run(scripts / "oaopf", "--quiet", "run", "study/study.toml", "--out", "results")
        run(scripts / "oaopf", "verify", "results")
        for analysis in ("lmp", "uplift"):
            assert "base" in run(scripts / "oaopf", "--quiet", analysis, "results")
        run(scripts / "oaopf", "export", "study/valley.m", "valley.nl")
        run(scripts / "oaopf", "--quiet", "report", "results")
        projects = json.loads(run(scripts / "oaopf", "--quiet", "expansion", "results", "--json"))
        assert projects and all(project["benefit_per_hour"] > 0 for project in projects)
        assert Path(folder, "results", "report.html").stat().st_size > 1e6
    print("A fresh install runs the starter study.")


if __name__ == "__main__":
    main()
