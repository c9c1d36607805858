"""A Ray head and worker nodes on this machine, on loopback only, for trying `--address`.

    python cluster/local_cluster.py [--nodes N] [--jobs]

It prints the settings that a client needs and runs until its input closes or Ctrl-C. Type `add` or `kill` to add a
node or to kill the oldest, and `kill-actor` to kill one worker process.
"""

import argparse
import os
import secrets
import signal
import sys
import tempfile
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--nodes", type=int, default=2, help="worker nodes, of one CPU each")
parser.add_argument("--jobs", action="store_true", help="take `ray job submit` too, which needs ray[default]")
arguments = parser.parse_args()
client = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}

with tempfile.TemporaryDirectory() as home:
    # vmargo/engine/local.py says why each of these is needed.
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")
    os.environ.update(client, HOME=home, RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_UV_RUN_RUNTIME_ENV="0")
    from ray.cluster_utils import Cluster

    node = {"num_gpus": 0, "object_store_memory": 200 << 20, "node_ip_address": "127.0.0.1"}
    cluster = Cluster()
    try:
        cluster.add_node(num_cpus=0, include_dashboard=arguments.jobs, dashboard_host="127.0.0.1", **node)
        nodes = [cluster.add_node(num_cpus=1, **node) for _ in range(arguments.nodes)]
        if arguments.jobs:
            print(f"Jobs go to http://{cluster.webui_url}")
        print(*(f"{key}={value}" for key, value in client.items()), f"--address={cluster.address}", flush=True)
        for command in map(str.strip, sys.stdin):
            if command == "add":
                nodes.append(cluster.add_node(num_cpus=1, **node))
            elif command == "kill" and nodes:
                cluster.remove_node(nodes.pop(0), allow_graceful=False)
            elif command == "kill-actor":
                import psutil  # Ray brings its own copy.

                mine = psutil.Process().children(recursive=True)
                os.kill(next(p.pid for p in mine if "ray::_Worker" in " ".join(p.cmdline())), signal.SIGKILL)
            print("done", flush=True)
    finally:
        cluster.shutdown()
