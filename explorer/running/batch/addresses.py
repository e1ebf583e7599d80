"""Where the driver listens. Its address is never sought by routing toward another, as Dask would."""

import contextlib
import socket
from typing import Any

from distributed.utils import get_ip_interface

from explorer.errors import InputError
from explorer.running.batch.scripts import JobScripts
from explorer.running.tasks.progress import say

_EVERY_ADDRESS = ("0.0.0.0", "::", "[::]")  # workers could not be told any of these


def listening_options(scripts: JobScripts) -> dict[str, Any]:
    """Choose the address: the given host or interface, or else what this machine's name resolves to."""
    host, interface, port = _chosen(scripts)
    try:
        host = host or (get_ip_interface(interface) if interface else socket.gethostname())
    except ValueError as error:
        raise InputError(f"cluster.interface: {error}.") from None
    return {"host": _resolved(host), "port": port}


def warn_of_loopback(scripts: JobScripts) -> None:
    """Say now what would otherwise show only after the wait in the queue."""
    host, interface, _ = _chosen(scripts)
    if host == "localhost" or (interface and not host):
        return
    name = host or socket.gethostname()
    address = _resolved(name)
    if address.startswith("127.") and address != host:
        others = ", ".join(sorted(each for _, each in socket.if_nameindex() if each != "lo"))
        say(
            f"Warning: the host name {name} resolves to {address}, which other nodes cannot reach. "
            f"{'Remove scheduler_options.host, and set' if host else 'Set'} cluster.interface to a network "
            f"that they share with the driver{f' (this machine has {others})' if others else ''}, "
            'or to "lo" if all jobs run here.'
        )


def _chosen(scripts: JobScripts) -> tuple[str | None, str | None, int]:
    given = scripts.cluster.scheduler_options
    options = given.given() if given else scripts.setting("scheduler_options") or {}
    host = None if options.get("host") in _EVERY_ADDRESS else options.get("host")
    return host, options.get("interface") or scripts.setting("interface"), options.get("port", 0)


def _resolved(host: str) -> str:
    with contextlib.suppress(OSError, UnicodeError):  # IPv6, or a fault that listening will report
        return socket.gethostbyname(host)
    return host
