"""The container's health check: asks the local station for /healthz, on whatever port and scheme it uses."""

import os
import ssl
import sys
from pathlib import Path
from urllib.request import HTTPSHandler, ProxyHandler, build_opener

# The certificate names the host as others see it. No token is sent.
unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
unverified.check_hostname, unverified.verify_mode = False, ssl.CERT_NONE
opener = build_opener(ProxyHandler({}), HTTPSHandler(context=unverified))
try:
    url = Path(os.environ["BASESTATION_DATA_DIR"], "url").read_text().strip()
    print(opener.open(f"{url}/healthz", timeout=8).read().decode())
except OSError as error:
    sys.exit(f"unhealthy: {error}")
