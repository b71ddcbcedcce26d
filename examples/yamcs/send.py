"""Run stacks in Yamcs one after the other: python send.py stacks/sc1.ycs ..."""

import json
import os
import sys
import time
from pathlib import Path

from yamcs.client import YamcsClient

INSTANCE, BUCKET = "lisa", "stacks"


def run_stack(client, path):
    """Yamcs reports success even after a failed command, so judge by `fpupload confirm`."""
    storage = client.get_storage_client()
    if BUCKET not in [bucket.name for bucket in storage.list_buckets()]:
        storage.create_bucket(BUCKET)
    with path.open("rb") as file:
        storage.upload_object(BUCKET, path.name, file)
    activities = f"/activities/{INSTANCE}/activities"
    request = {
        "type": "COMMAND_STACK",
        "args": {"processor": "realtime", "bucket": BUCKET, "stack": path.name},
    }
    activity = client.ctx.request("post", activities, data=json.dumps(request)).json()
    while activity["status"] == "RUNNING":
        time.sleep(0.1)
        activity = client.ctx.request("get", f"{activities}/{activity['id']}").json()
    if activity["status"] != "SUCCESSFUL":
        raise RuntimeError(f"{path}: {activity.get('failureReason', activity['status'])}")


if __name__ == "__main__":
    yamcs = YamcsClient(f"127.0.0.1:{os.environ.get('YAMCS_PORT', 8090)}")
    for name in sys.argv[1:]:
        run_stack(yamcs, Path(name))
        print(f"{name}: sent")
