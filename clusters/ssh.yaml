# A few Linux machines that you reach over SSH. Fill in the addresses and the user.
# Each needs rsync, and the same python3 (3.11 to 3.13) with venv. From the repository's root:
#
#   python -m pip wheel --no-deps --wheel-dir dist .
#   ray up clusters/ssh.yaml
#
# The same two commands bring new code. `ray up` stops any other Ray on these machines.
cluster_name: oaopf
auth_mode: token  # `ray up` copies ~/.ray/auth_token to each machine, and makes one if need be

provider:
  type: local
  head_ip: HEAD_ADDRESS
  worker_ips: [WORKER_ADDRESSES]  # with commas between them

auth:
  ssh_user: YOUR_USER
  ssh_private_key: ~/.ssh/id_ed25519

file_mounts:
  ~/oaopf-wheel: dist
  ~/oaopf-constraints.txt: constraints.txt

setup_commands:
  - python3 -m venv ~/oaopf-env
  # The second install is for new code under the same version number.
  - >-
    wheel=$(ls -t ~/oaopf-wheel/oaopf-*.whl | head -1) &&
    ~/oaopf-env/bin/pip install --constraint ~/oaopf-constraints.txt "$wheel[pglib]" "ray[default]" &&
    ~/oaopf-env/bin/pip install --force-reinstall --no-deps "$wheel"
  - grep -q oaopf-env ~/.bashrc || echo 'export PATH=~/oaopf-env/bin:$PATH' >> ~/.bashrc

# Each node takes the address at which SSH reached it, as the autoscaler knows it by that.
head_start_ray_commands:
  - ray stop
  # Ray's second autoscaler starts no worker on a fixed list of machines. With usage statistics
  # off, Ray still reports once unless it has nowhere to send to. `oaopf_nodes` lets a run say
  # when machines are missing.
  - >-
    nodes=$(python -c 'import sys, yaml; print(1 + yaml.safe_load(sys.stdin)["max_workers"])' < ~/ray_bootstrap_config.yaml) &&
    RAY_enable_autoscaler_v2=0 RAY_USAGE_STATS_REPORT_URL=nowhere RAY_worker_niceness=0
    ray start --head --port=6379 --node-ip-address=$(echo $SSH_CONNECTION | cut -d' ' -f3)
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
    --resources="{\"oaopf_nodes\": $nodes}"

worker_start_ray_commands:
  - ray stop
  # Ray gives a busy machine 30 s to start, and the autoscaler does not come back to one that failed.
  - >-
    join="ray start --address=$RAY_HEAD_IP:6379 --node-ip-address=$(echo $SSH_CONNECTION | cut -d' ' -f3)";
    export RAY_worker_niceness=0; $join || { ray stop; $join; }
