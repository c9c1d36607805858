# Build from the project's root: docker build -f cluster/Dockerfile -t vmargo .
FROM python:3.11-slim
RUN apt-get update && apt-get install -y --no-install-recommends rsync wget && rm -rf /var/lib/apt/lists/*
WORKDIR /opt/vmargo
COPY pyproject.toml constraints.txt README.md ./
COPY vmargo vmargo
COPY configs configs
RUN pip install --no-cache-dir -c constraints.txt . "ray[default]" boto3
# So that no new node has to compile the fast path, as long as its processor is like this one.
RUN cd / && python -c "from vmargo.solver.readiness import has_fast_path; assert has_fast_path()"
