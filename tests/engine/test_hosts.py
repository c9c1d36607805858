"""A head, two worker nodes and an S3 server on hosts of their own, which are cut off, joined again and killed."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml

import vmargo
from tests.engine.hosts import ENCLOSED, Host, make_bridge
from tests.s3 import SECRET, until
from tests.support import ROOT, TWO_AREAS, result_files

PACKS = 24
STUDY = {
    "case": str(TWO_AREAS),
    "set": {"PMARGO.ANOAYU": 2020, "PMARGO.NIT": 0, "PMARGO.JANFIN": 2021, "PMARGO.JANFOP": 2021},
    "sample": {"situations": 10 * PACKS, "keep": 15},
    "sweep": {"variants": {"dry": {"factor.inflows": 0.8}}},
}


def test_hosts_that_share_nothing_lose_only_unfinished_packs(tmp_path):
    probe = [*ENCLOSED, "ip", "link", "add", "one", "type", "veth", "peer", "name", "other"]
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))) or subprocess.run(probe).returncode:
        pytest.skip("network namespaces cannot be made here")
    (study := tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY))
    (bucket := tmp_path / "s3" / "bucket").mkdir(parents=True)
    # Ray's sockets need a short path.
    with tempfile.TemporaryDirectory(dir="/tmp") as private:
        subprocess.run(
            [*ENCLOSED, sys.executable, "-m", __name__, tmp_path, private], cwd=ROOT, check=True, timeout=600
        )

    vmargo.run(study, tmp_path / "alone", workers=0)
    assert result_files(bucket / "sample") == result_files(tmp_path / "alone")
    finished, kinds = int((tmp_path / "finished").read_text()), pd.read_csv(bucket / "sample/units.csv.gz").kind
    assert 0 < (kinds == "Job.simulate").sum() <= PACKS - finished
    vmargo.sweep(study, tmp_path / "swept", workers=0, set={"sample.situations": 4})
    assert (bucket / "sweep/comparison.csv").read_bytes() == (tmp_path / "swept/comparison.csv").read_bytes()
    assert (pd.read_csv(bucket / "sweep/units.csv.gz").kind == "Variants.run").sum() == 2


def is_listening(host, port):
    with socket.socket() as probe:
        return probe.connect_ex((host.address, port)) == 0


def start_cluster(head, nodes, server, root):
    programs = Path(sys.executable).parent
    server.start(
        programs / "rclone",
        "serve",
        "s3",
        root,
        f"--addr={server.address}:9000",
        f"--auth-key=key,{SECRET}",
        "--config=",
        "-q",
    )
    os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex(32), RAY_USAGE_STATS_ENABLED="0")

    def start_ray(host, *options):
        usual = f"--node-ip-address={host.address}", "--num-gpus=0", f"--object-store-memory={200 << 20}"
        return host.start(sys.executable, "-m", "ray.scripts.scripts", "start", *usual, *options)

    assert start_ray(head, "--head", "--num-cpus=0", "--include-dashboard=false").wait() == 0
    starting = [start_ray(node, f"--address={head.address}:6379", "--num-cpus=1") for node in nodes]
    assert [each.wait() for each in starting] == [0, 0]
    until(lambda: is_listening(server, 9000))


def main(folder, private):
    make_bridge()
    head, first, second, server = (Host(number, private) for number in range(2, 6))
    start_cluster(head, (first, second), server, folder / "s3")
    keys = {"AWS_ACCESS_KEY_ID": "key", "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_EC2_METADATA_DISABLED": "true"}
    keys["AWS_ENDPOINT_URL"] = f"http://{server.address}:9000"

    def start(command, out, *options):
        """Only the driver has the keys."""
        places = folder / "study.yaml", f"--out=s3://bucket/{out}", f"--address={head.address}:6379"
        return head.start(sys.executable, "-m", "vmargo", command, *places, *options, **keys)

    def finished():
        ends = (path.stem.split("-")[1:] for path in folder.glob("s3/bucket/sample/sample/sums-*.zip"))
        return len({situation // 10 for low, high in ends for situation in range(int(low) - 1, int(high))})

    def more_packs():
        before = finished()
        until(lambda: finished() > before + 1)

    assert start("sweep", "sweep", "--set=sample.situations=4").wait(200) == 0
    driver = start("run", "sample")
    for host in (first, server):
        more_packs()
        host.cut_off()
        time.sleep(2)
        host.join()
    more_packs()
    second.kill()
    more_packs()
    os.killpg(driver.pid, signal.SIGKILL)
    driver.wait()
    (folder / "finished").write_text(str(finished()))
    assert start("run", "sample").wait(200) == 0


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
