# An autoscaling cluster on AWS: a small head that only drives, and up to 20 spot machines that
# come when scenarios wait and go when idle. It costs money until `ray down`.
# From the repository's root, with boto3 installed and your AWS keys set:
#
#   python -m pip wheel --no-deps --wheel-dir dist .
#   ray up clusters/aws.yaml
#
# The same two commands bring new code. A new account may run 5 Spot vCPUs, which is one of these
# machines. For more, raise the quota "All Standard Spot Instance Requests" in Service Quotas.
cluster_name: oaopf
auth_mode: token  # `ray up` copies ~/.ray/auth_token to each machine, and makes one if need be
max_workers: 20
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # no solves here, so none can starve the driver of memory
    node_config:
      InstanceType: m7a.large
      ImageId: YOUR_UBUNTU_24_04_IMAGE
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 200}}
  solver:
    min_workers: 0
    max_workers: 20
    resources: {}
    node_config:
      InstanceType: c7a.xlarge  # 4 cores, with 2 GB each
      ImageId: YOUR_UBUNTU_24_04_IMAGE
      InstanceMarketOptions: {MarketType: spot}
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 30}}

file_mounts:
  ~/oaopf-wheel: dist
  ~/oaopf-constraints.txt: constraints.txt

setup_commands:
  - sudo apt-get update && sudo apt-get -o DPkg::Lock::Timeout=300 install -y python3-venv
  - python3 -m venv ~/oaopf-env
  # The second install is for new code under the same version number.
  - >-
    wheel=$(ls -t ~/oaopf-wheel/oaopf-*.whl | head -1) &&
    ~/oaopf-env/bin/pip install --constraint ~/oaopf-constraints.txt "$wheel[pglib]" "ray[default]" &&
    ~/oaopf-env/bin/pip install --force-reinstall --no-deps "$wheel"
  - grep -q oaopf-env ~/.bashrc || echo 'export PATH=~/oaopf-env/bin:$PATH' >> ~/.bashrc

head_setup_commands:
  - ~/oaopf-env/bin/pip install --constraint ~/oaopf-constraints.txt boto3

head_start_ray_commands:
  - ray stop
  # With usage statistics off, Ray still reports once unless it has nowhere to send to.
  - >-
    ulimit -n 65536; RAY_USAGE_STATS_REPORT_URL=nowhere
    ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
