"""The files under clusters/, as far as they can be checked without launching them.

tests/clusters/ launches ssh.yaml and slurm.sh.
"""

import json
import re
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
    assert "RAY_USAGE_STATS_REPORT_URL=nowhere" in definition["head_start_ray_commands"][-1]


def test_aws_installs_oaopf_as_the_launched_ssh_cluster_does():
    aws, ssh = (yaml.safe_load((CLUSTERS / f"{name}.yaml").read_text()) for name in ("aws", "ssh"))
    assert aws["file_mounts"] == ssh["file_mounts"]
    assert aws["setup_commands"][1:] == ssh["setup_commands"]


def test_one_aws_worker_fits_a_new_accounts_spot_quota_of_5_vcpus():
    types = yaml.safe_load((CLUSTERS / "aws.yaml").read_text())["available_node_types"]
    size = types["solver"]["node_config"]["InstanceType"].split(".")[1]
    assert size in ("medium", "large", "xlarge")  # 1, 2 and 4 vCPUs


def test_kuberay_names_a_ray_that_we_support_and_asks_for_tokens():
    spec = yaml.safe_load((CLUSTERS / "kuberay.yaml").read_text())["spec"]
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (ray,) = (need for need in map(Requirement, needs) if need.name == "ray")
    assert spec["rayVersion"] in ray.specifier
    assert f"ray=={spec['rayVersion']}" in (ROOT / "constraints.txt").read_text().split()
    assert spec["authOptions"] == {"mode": "token"}
    assert spec["autoscalerOptions"]["version"] == "v2"
    groups = [spec["headGroupSpec"], *spec["workerGroupSpecs"]]
    assert {group["template"]["spec"]["restartPolicy"] for group in groups} == {"Never"}


def test_the_image_copies_what_the_wheel_is_built_from():
    image = (CLUSTERS / "Dockerfile").read_text()
    copied = re.findall(r"^COPY (.+) \S+$", image, re.MULTILINE)
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = build["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert set(" ".join(copied).split()) >= {"pyproject.toml", build["project"]["readme"], *needed}
    assert "constraints.txt" in copied[0] and "--constraint /source/constraints.txt" in image
