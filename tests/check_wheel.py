"""Build the wheel, install it with no extra in a new environment, and run the starter study.

An argument, such as a git URL, is installed in place of the wheel.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main():
    with tempfile.TemporaryDirectory() as folder:

        def run(*command):
            done = subprocess.run(
                command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True
            )
            return done.stdout

        pip, scripts = (sys.executable, "-m", "pip"), Path(folder, "env", "bin")
        if sys.argv[1:]:
            source = sys.argv[1]
        else:
            run(*pip, "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT)
            (source,) = Path(folder).glob("oaopf-*.whl")
        run(sys.executable, "-m", "venv", "--without-pip", "env")
        quickly = "--quiet", "--no-compile", "--constraint", ROOT / "constraints.txt"
        run(*pip, "--python", scripts / "python", "install", *quickly, source)

        Path(folder, "study").mkdir()
        run(scripts / "oaopf", "init", "study")
        run(scripts / "oaopf", "--quiet", "run", "study/study.toml", "--out", "results")
        run(scripts / "oaopf", "verify", "results")
        run(scripts / "oaopf", "--quiet", "report", "results")
        projects = json.loads(run(scripts / "oaopf", "--quiet", "expansion", "results", "--json"))
        assert projects and all(project["benefit_per_hour"] > 0 for project in projects)
        assert Path(folder, "results", "report.html").stat().st_size > 1e6
    print("A fresh install runs the starter study.")


if __name__ == "__main__":
    main()
