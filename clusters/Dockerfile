# An image for Ray nodes and for the command alike. From the repository's root:
#
#   docker build -f clusters/Dockerfile -t oaopf .
#   docker run --rm --user "$(id -u)" -v "$PWD:/study" oaopf oaopf run study.toml --out results
FROM python:3.12-slim

# KubeRay's health checks call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md /source/
COPY oaopf /source/oaopf
COPY runner /source/runner
RUN pip install --no-cache-dir "/source[pglib]" "ray[default]" && rm -rf /source

# No token is built in: give RAY_AUTH_TOKEN when a container joins a cluster.
ENV RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

RUN useradd --create-home --uid 1000 oaopf && install -d -o oaopf /study
USER 1000
WORKDIR /study
CMD ["oaopf", "--help"]
