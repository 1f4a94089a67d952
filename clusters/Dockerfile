# An image for Ray nodes and for the command alike. From the repository's root:
#
#   docker build -f clusters/Dockerfile -t oaopf .
#   docker run --rm --user "$(id -u)" -v "$PWD:/study" oaopf oaopf run study.toml --out results
FROM python:3.12-slim

# KubeRay's health checks call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md constraints.txt /source/
COPY oaopf /source/oaopf
COPY runner /source/runner
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[pglib]" "ray[default]" \
    && rm -rf /source

# No token is built in: give RAY_AUTH_TOKEN when a container joins a cluster.
# With usage statistics off, Ray still reports once unless it has nowhere to send to.
ENV RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere

RUN useradd --create-home --uid 1000 oaopf && install -d -o oaopf /study
# A head that finds no such file asks the metadata addresses which cloud it is on.
ENV HOME=/home/oaopf
RUN chmod 755 $HOME && echo '{}' > $HOME/ray_bootstrap_config.yaml
USER 1000
WORKDIR /study
CMD ["oaopf", "--help"]
