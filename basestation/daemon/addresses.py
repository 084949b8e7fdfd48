"""Where another device, such as a phone, can reach the station."""

import fcntl
import ipaddress
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from cryptography import x509

from basestation.errors import InputError

# Linux's requests for an interface's flags and IPv4 address, and the flag of one that is connected.
SIOCGIFFLAGS, SIOCGIFADDR, IFF_RUNNING = 0x8913, 0x8915, 0x40
# Networks for a machine's own containers and virtual machines, which no phone is on.
INNER_INTERFACES = ("docker", "br-", "veth", "virbr", "lxcbr", "lxdbr", "podman")


def outside_addresses(host: str, port: int, certificate: Path | None) -> list[str]:
    """The likeliest first, for a listener bound to the IP address `host`. None if that is loopback."""
    bound = ipaddress.ip_address(host)
    if bound.is_loopback:
        return []
    # A browser refuses any name that the certificate lacks, so its names come first.
    hosts = [*_names_in(certificate), *(_interface_addresses() if bound.is_unspecified else [host])]
    scheme = "https" if certificate else "http"
    return [
        f"{scheme}://{f'[{each}]' if ':' in each else each}:{port}"
        for each in dict.fromkeys(hosts)
        if not _means_itself(each)
    ]


def checked_address(address: str) -> str:
    """The console's address as a phone is to open it, with no slash at its end."""
    address = address.strip().rstrip("/")
    try:
        parts = urlsplit(address)
        host, sound = parts.hostname, parts.scheme in ("http", "https") and parts.port != 0
    except ValueError:
        host, sound = None, False
    if not host or not sound or not address.isprintable() or set(address) & set(" ?#@\\"):
        raise InputError("address: must be like https://station.example:8080, with no password or query")
    if _means_itself(host):
        raise InputError(
            f"address: on a phone, {host} means the phone itself. Give the station's address on your network"
        )
    return address


def _means_itself(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified


def _names_in(certificate: Path | None) -> list[str]:
    if certificate is None:
        return []
    try:
        extensions = x509.load_pem_x509_certificates(certificate.read_bytes())[0].extensions
        subjects = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (OSError, ValueError, x509.ExtensionNotFound):
        return []
    names = [name for name in subjects.get_values_for_type(x509.DNSName) if "*" not in name]
    return [*names, *map(str, subjects.get_values_for_type(x509.IPAddress))]


def _interface_addresses() -> Iterator[str]:
    """It asks the kernel and sends nothing. A host's own name often resolves only to loopback."""
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        for _, name in socket.if_nameindex():
            request = struct.pack("40s", name.encode())
            with suppress(OSError):
                (flags,) = struct.unpack_from("H", fcntl.ioctl(handle, SIOCGIFFLAGS, request), 16)
                if flags & IFF_RUNNING and not name.startswith(INNER_INTERFACES):
                    yield socket.inet_ntoa(fcntl.ioctl(handle, SIOCGIFADDR, request)[20:24])
