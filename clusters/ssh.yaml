# A few Linux machines that you reach over SSH. Fill in the addresses and the user.
# Each needs rsync, and the same python3 (3.11 to 3.13) with venv. From the repository's root:
#
#   python -m pip wheel --no-deps --wheel-dir dist .
#   ray up clusters/ssh.yaml
#
# `ray up` stops any other Ray on these machines.
cluster_name: oaopf
auth_mode: token  # `ray up` copies ~/.ray/auth_token to each machine, and makes one if need be

provider:
  type: local
  head_ip: HEAD_ADDRESS
  worker_ips: [FIRST_WORKER_ADDRESS, SECOND_WORKER_ADDRESS]

auth:
  ssh_user: YOUR_USER
  ssh_private_key: ~/.ssh/id_ed25519

file_mounts:
  ~/oaopf-wheel: dist

setup_commands:
  - python3 -m venv ~/oaopf-env
  - ~/oaopf-env/bin/pip install "$(ls -t ~/oaopf-wheel/oaopf-*.whl | head -1)[pglib]" "ray[default]"
  - grep -q oaopf-env ~/.bashrc || echo 'export PATH=~/oaopf-env/bin:$PATH' >> ~/.bashrc

head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
