"""Which certificates a client believes. Verification is never turned off."""

import ssl
from pathlib import Path

from basestation.cli.client.location import Location
from basestation.errors import InputError


def tls_context(location: Location, certificate: Path | None) -> ssl.SSLContext:
    """Trusts the system's authorities, and whatever is in `certificate`."""
    if not location.url.startswith("https:"):
        # It trusts nothing, and saves loading the authorities.
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context = ssl.create_default_context()
    if certificate:
        try:
            context.load_verify_locations(certificate)
        except OSError as error:
            cause = "it is not a PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(f"cannot trust {certificate}: {cause}") from None
        # The station's own certificate is then enough, without the authority that signed it.
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def name_to_verify(location: Location, certificate: Path | None) -> str:
    """A station that listens on every address records 127.0.0.1, which its certificate seldom names."""
    if certificate is None or location.data_dir is None or not location.url.startswith("https:"):
        return location.host
    from cryptography import x509

    try:
        extensions = x509.load_pem_x509_certificates(certificate.read_bytes())[0].extensions
        subjects = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (ValueError, x509.ExtensionNotFound):
        return location.host
    names = [name.replace("*", "station") for name in subjects.get_values_for_type(x509.DNSName)]
    names += map(str, subjects.get_values_for_type(x509.IPAddress))
    return location.host if location.host in names or not names else names[0]
