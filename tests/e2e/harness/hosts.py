"""A host name whose addresses a test chooses, through nss_wrapper and a private hosts file.

nss_wrapper is loaded with LD_PRELOAD, so a test that calls these must be marked `unsanitized`.
"""

import os
from pathlib import Path

from .feeder import Feeder

NAME = "news.test.example"


def give_addresses(feeder: Feeder, *addresses: str) -> None:
    """Makes NAME resolve to these addresses, for this feeder alone. Call it before start()."""
    hosts = feeder.folder / "hosts"
    hosts.write_text("".join(f"{address} {NAME}\n" for address in addresses))
    feeder.environment.update(LD_PRELOAD="libnss_wrapper.so", NSS_WRAPPER_HOSTS=str(hosts))


def change_address(feeder: Feeder, address: str) -> None:
    """After give_addresses(): makes NAME resolve to `address` alone, while the feeder runs."""
    hosts = Path(feeder.environment["NSS_WRAPPER_HOSTS"])
    draft = hosts.with_suffix(".new")
    draft.write_text(f"{address} {NAME}\n")
    # nss_wrapper reads the file again only if its time, in whole seconds, has changed.
    os.utime(draft, (0, hosts.stat().st_mtime + 10))
    draft.rename(hosts)
