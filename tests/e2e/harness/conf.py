"""Writes innfeed.conf."""

from collections.abc import Mapping
from typing import Any

# Settings under which a failed connection is not tried again before the test is over.
NO_RETRY = {"initial_reconnect_time": 3000, "max_reconnect_time": 3000}


class Raw(str):
    """A value to be written as it is, with no quotes."""


def _setting(key: str, value: object) -> str:
    if isinstance(value, bool):
        text = str(value).lower()
    elif isinstance(value, (int, float, Raw)):
        text = str(value)
    else:
        text = '"' + str(value).replace("\\", "\\\\").replace('"', '\\"') + '"'
    return f"{key}: {text}\n"


def _settings(keys: Mapping[str, object], indent: str = "") -> str:
    spelt = {key.replace("_", "-"): value for key, value in keys.items()}
    return "".join(indent + _setting(k, v) for k, v in spelt.items() if v is not None)


def render_conf(peers: Mapping[str, Any], settings: Mapping[str, object]) -> str:
    """The text of a configuration.

    Each peer is a server (a FakePeer or an Inn) or a dictionary of keys, such as
    `server.conf(streaming=False)` gives. In a key, `_` stands for `-`. None leaves a key out.
    """
    text = _settings(settings)
    for name, peer in peers.items():
        keys = peer if isinstance(peer, Mapping) else peer.conf()
        text += f"peer {name} {{\n{_settings(keys, '    ')}}}\n"
    return text
