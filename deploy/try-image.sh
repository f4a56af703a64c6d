#!/usr/bin/env bash
# Builds the image as "relaysched", and books a task in it. The arguments are passed to the build.
# It uses $ENGINE, or else the first of docker, podman and buildah that works.
set -euo pipefail
cd "$(dirname "$0")/.."

working_engine() {
  for engine in ${ENGINE:-docker podman buildah}; do
    # Docker's client is often installed where no engine runs.
    if "$engine" info >/dev/null 2>&1; then echo "$engine"; return; fi
  done
  echo "error: no working container engine; tried ${ENGINE:-docker, podman and buildah}" >&2
  return 1
}

# Runs in the container, as the image's user and with its environment and its embedded server.
read -r -d '' book_a_task <<'PYTHON' || true
import json, os, subprocess, time
from urllib.request import ProxyHandler, build_opener

from relaysched.client import Client

assert os.getuid() == 10001, f"the image runs as user {os.getuid()}"
# A free port, since some engines share the host's network.
daemon = subprocess.Popen(["relaysched", "serve", "--http", "127.0.0.1:0"], stderr=subprocess.PIPE, text=True)
try:
    for line in daemon.stderr:
        print(line, end="")
        if '"url"' in line:
            console = json.loads(line)["url"]
        if '"leading"' in line:
            break
    now = int(time.time())
    window = {"antenna": "Relay 1", "spacecraft": "Ibis", "start": now, "end": now + 7200}
    task = {"id": "scan", "spacecraft": "Ibis", "earliest": now, "latest": now + 7200, "duration_s": 600}
    with Client() as client:
        client.send({"type": "window_release", "windows": [window]})
        decision = client.send({"type": "task_arrival", "task": task}).decisions[0]
    assert decision.status == "scheduled", decision
    for path in ("healthz", "", "static/console.js"):
        build_opener(ProxyHandler({})).open(console + path, timeout=60).close()
finally:
    daemon.terminate()
assert daemon.wait(60) == 0, "the daemon did not stop cleanly"
print("The image has booked a task:", decision.to_json())
PYTHON

engine=$(working_engine)
echo "Building with $engine"
case $engine in
  docker) docker build --tag relaysched "$@" . ;;
  # The default format of these two has no health check.
  *) "$engine" build --format docker --tag relaysched "$@" . ;;
esac

if [ "$engine" = buildah ]; then
  container=$(buildah from --pull-never relaysched)
  trap 'buildah rm "$container" >/dev/null' EXIT
  buildah run "$container" -- python -c "$book_a_task"
else
  "$engine" run --rm --entrypoint python relaysched -c "$book_a_task"
fi
