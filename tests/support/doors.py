"""What both kinds of jamin's own server must refuse, and let in."""

import json

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

FOREIGN = "http://elsewhere.example"


def check_doors(address, secret):
    auth = tuple(secret.split(":"))
    with httpx.Client(base_url=f"{address}/api", timeout=60) as client:
        for path in ("hello", "admin/settings", "docs", "openapi.json"):
            assert client.get(path).status_code == 401
        for wrong in (None, ("jamin", ""), ("jamin", "é")):
            assert client.post("flow_runs/filter", auth=wrong).status_code == 401
        assert client.post("flows/count", auth=auth, headers={"Origin": address}).is_success
        assert auth[1] not in client.get("admin/settings", auth=auth).raise_for_status().text
        for headers in ({"Origin": FOREIGN}, {"Origin": "null"}, {"Host": "elsewhere.example"}):
            for method, url in (
                ("POST", "flows/count"),
                ("OPTIONS", "flows/"),
                ("GET", f"{address}/ui-settings"),
            ):
                answer = client.request(method, url, auth=auth, headers=headers)
                assert answer.status_code == 403
                assert "access-control-allow-origin" not in answer.headers

    def greeted(path, token, origin=None):
        url = f"{address.replace('http', 'ws')}/api/{path}"
        with connect(url, subprotocols=["prefect"], origin=origin, proxy=None) as socket:
            socket.send(json.dumps({"type": "auth", "token": token}))
            return json.loads(socket.recv(60))["type"]

    assert greeted("events/in", secret, address) == "auth_success"
    for path in (
        "events/in",
        "events/out",
        "logs/out",
        "task_runs/subscriptions/scheduled",
        "work_pools/any/workers/connect",
    ):
        with pytest.raises(ConnectionClosed):
            greeted(path, None)
        with pytest.raises(InvalidStatus, match="403"):
            greeted(path, secret, FOREIGN)
