"""Hands one message to one service, through Apprise.

A URL holds passwords and tokens, and Apprise and the libraries under it quote URLs in their errors. So none
of their words is ever passed on or logged: a failure is told in ours.
"""

import logging
import re
import smtplib
import socket
import ssl
import sys
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import Any
from urllib.parse import unquote

from basestation.daemon.alerts.messages import Message
from basestation.errors import InputError

QUOTING_LIBRARIES = ("apprise", "urllib3", "requests_oauthlib", "oauthlib")
# These would let a caller of the API have a file of this machine, such as the network's key, sent out.
FILE_OPTION = re.compile(r"[?&;]\s*(template|attach\w*|pgp\w+|keyfile|subfile)\s*=", re.IGNORECASE)
HTTP_STATUS = re.compile(r"\berror[=: ]+([345][0-9]{2})\b")
# Apprise says these of one recipient among several.
SOME_HAVE_IT = ("Sent ", "SMTP recipient ")
# Apprise hands these chats plain text as it is, and they find mentions and links in it.
MARKUP_SERVICES = ("Discord", "Guilded", "Mattermost", "Rocket.Chat", "Zulip")
MENTION_OR_LINK = re.compile(r"@|\](?=\()")
ZERO_WIDTH_SPACE = "\u200b"
NOT_A_URL = (
    "url: this is not a complete address of a service that Apprise knows. It should look like "
    "mailtos://USER:PASSWORD@SERVER?from=ADDRESS&to=ADDRESS, or be a webhook's https:// address"
)
# The first that fits is taken, so the more particular come first.
FAILURES: tuple[tuple[type[BaseException], str], ...] = (
    (smtplib.SMTPAuthenticationError, "the mail server refuses the user or password"),
    (smtplib.SMTPRecipientsRefused, "the mail server refuses a recipient"),
    (smtplib.SMTPSenderRefused, "the mail server refuses the sender; it may want a user and password"),
    (smtplib.SMTPNotSupportedError, "the mail server does not offer this kind of encryption or sign-in"),
    (ssl.SSLCertVerificationError, "the server's certificate is not trusted"),
    (ssl.SSLError, "TLS failed; check the port and the kind of encryption"),
    (socket.gaierror, "the server's name cannot be found"),
    (ConnectionRefusedError, "the server refuses the connection; check its name and port"),
    (TimeoutError, "the server does not answer in time"),
    (smtplib.SMTPResponseException, "the mail server refuses the message"),
    (OSError, "the server cannot be reached, or broke off"),
)


class DeliveryError(Exception):
    """Its message holds nothing of the URL."""


class PartlyDeliveredError(DeliveryError):
    """Trying again would only repeat the message to those who have it."""


def service_name(url: str) -> str:
    """Refuses a URL that cannot be used. It sends nothing."""
    return str(_service(url).service_name)


def deliver(url: str, message: Message) -> None:
    errors: list[BaseException | None] = []
    remarks: list[str] = []

    def on_log(entry: Any, _service: Any) -> None:
        # Apprise passes on no error, but logs while it handles one.
        errors.append(sys.exception())
        if entry.level != "DEBUG":
            remarks.append(entry.message)

    try:
        service = _service(url)
        if str(service.service_name) in MARKUP_SERVICES:
            message = replace(message, title=_inert(message.title), body=_inert(message.body))
        sender = _apprise().Apprise(service, asset=_asset())
        result = sender.notify(
            message.body, message.title, message.tone, "text", log_callback=on_log, log_level=logging.DEBUG
        )
        with result:
            if result:
                return
    except Exception as error:
        errors.append(error)
    if any(remark.startswith(SOME_HAVE_IT) for remark in remarks):
        raise PartlyDeliveredError(f"only some of its recipients get them, as {_explained(errors, remarks)}")
    raise DeliveryError(_explained(errors, remarks))


def _inert(text: str) -> str:
    """A sensor named @everyone must not call the whole chat."""
    return MENTION_OR_LINK.sub(rf"\g<0>{ZERO_WIDTH_SPACE}", text)


@cache
def _apprise() -> ModuleType:
    """It takes half a second and 30 MB to load, which a station with no alerts is spared."""
    for name in QUOTING_LIBRARIES:
        logger = logging.getLogger(name)
        logger.propagate = False
        logger.addHandler(logging.NullHandler())
    # Only for `deliver` to work out what went wrong.
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    import apprise

    return apprise


def _asset() -> Any:
    # With no time limit of its own it starts no threads, which would hold up an exit. Sockets have limits.
    asset = _apprise().AppriseAsset(async_mode=False, service_timeout=0, image_url_mask="", image_url_logo="")
    # A redirect turns the POST into a GET, and a sign-in page would then pass for a delivered alert.
    asset.http_redirects = False
    asset.app_id = asset.app_desc = "basestation"
    return asset


def _service(url: str) -> Any:
    if option := FILE_OPTION.search(unquote(url)):
        raise InputError(f"url: the option {option[1].lower()} reads a file, which is not allowed")
    for form in (url, _as_webhook(url)):
        try:
            service = _apprise().Apprise.instantiate(form, _asset()) if form else None
        except Exception:
            service = None
        if service is not None:
            return service
    raise InputError(NOT_A_URL)


def _as_webhook(url: str) -> str | None:
    """A web address that belongs to no known service gets JSON. Apprise marks a query's keys with -."""
    if not (match := re.fullmatch(r"(?i)http(s?)://([^?]+)\??(.*)", url)):
        return None
    query = "&".join(f"-{pair}" for pair in match[3].split("&") if pair)
    return f"json{match[1].lower()}://{match[2]}{query and '?'}{query}"


def _explained(errors: list[BaseException | None], remarks: list[str]) -> str:
    chain: list[BaseException] = []
    for error in errors:
        while error is not None and error not in chain:
            chain.append(error)
            error = error.__cause__ or error.__context__
    for kind, words in FAILURES:
        if any(isinstance(error, kind) for error in chain):
            return words
    if status := HTTP_STATUS.search(" ".join(remarks)):
        advice = "; check the address and its token" if status[1] in ("401", "403", "404") else ""
        if status[1].startswith("3"):
            advice = ", a redirect; give the address that it leads to"
        return f"the server answers with HTTP status {status[1]}{advice}"
    return "the service did not take the message; check the address and its recipients"
