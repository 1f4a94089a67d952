"""The files under clusters/, as far as they can be checked without launching them."""

import json
import os
import re
import subprocess
import tomllib
from importlib import resources

import jsonschema
import pytest
import yaml
from packaging.requirements import Requirement

from tests.support.runs import ROOT

CLUSTERS = ROOT / "clusters"


@pytest.mark.parametrize("name", ["ssh.yaml", "aws.yaml"])
def test_launcher_files_fit_rays_schema_and_ask_for_tokens(name):
    definition = yaml.safe_load((CLUSTERS / name).read_text())
    schema = json.loads((resources.files("ray") / "autoscaler" / "ray-schema.json").read_text())
    jsonschema.validate(definition, schema)
    assert definition["auth_mode"] == "token"


def test_kuberay_names_a_ray_that_we_support_and_asks_for_tokens():
    spec = yaml.safe_load((CLUSTERS / "kuberay.yaml").read_text())["spec"]
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (ray,) = (need for need in map(Requirement, needs) if need.name == "ray")
    assert spec["rayVersion"] in ray.specifier
    assert spec["authOptions"] == {"mode": "token"}


def test_the_image_copies_what_the_wheel_is_built_from():
    copied = re.findall(r"^COPY (.+) \S+$", (CLUSTERS / "Dockerfile").read_text(), re.MULTILINE)
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = build["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert set(" ".join(copied).split()) >= {"pyproject.toml", build["project"]["readme"], *needed}


def test_the_slurm_script_gives_every_node_and_the_driver_one_address_and_token(tmp_path):
    for name in ("ray", "srun", "oaopf"):  # stand-ins that note how they were called
        (tmp_path / name).write_text(f'#!/bin/sh\necho "{name} $RAY_AUTH_TOKEN $*"\n')
        (tmp_path / name).chmod(0o755)
    (tmp_path / "python").write_text("#!/bin/sh\necho secret\n")
    (tmp_path / "python").chmod(0o755)
    job = {"SLURM_JOB_ID": "1234", "SLURM_JOB_NUM_NODES": "3", "SLURMD_NODENAME": "n1"}
    calls = subprocess.check_output(
        ["bash", CLUSTERS / "slurm.sh", "study.toml", "--out", "results"],
        env=job | {"PATH": f"{tmp_path}:{os.environ['PATH']}"},
        text=True,
    )
    driver, head, others = sorted(calls.splitlines())
    assert driver == "oaopf secret run study.toml --out results --address n1:7234"
    assert head.startswith("ray secret start --head --port=7234")
    assert re.match("srun secret --nodes=2 .*--exclude=n1 .* ray start --address=n1:7234", others)
