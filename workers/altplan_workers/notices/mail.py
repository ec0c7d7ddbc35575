"""Notices as plain-text e-mail, through the operator's mail server."""

import smtplib
import socket
import ssl
from contextlib import closing, suppress
from email.header import Header
from email.mime.text import MIMEText
from email.utils import formatdate
from urllib.parse import unquote, urlsplit

from altplan.errors import InputError
from altplan_db.deliveries import Failure
from altplan_db.tables import Delivery
from altplan_workers.notices import TIMEOUT_SECONDS, wording
from altplan_workers.settings import MAIL_ADDRESS, MAIL_PORTS, Settings, entries


def check_address(settings: Settings, address: str, field: str = "email") -> None:
    if not settings.mail_url:
        raise InputError(field, "e-mail is off until the operator names a mail server in ALTPLAN_MAIL_URL")
    if len(address) > 254 or not MAIL_ADDRESS.fullmatch(address):
        raise InputError(field, "write each address bare and in ASCII, such as lab@example.com")
    domains = entries(settings.mail_domains)
    if domains and address.rpartition("@")[2].lower() not in domains:
        raise InputError(field, f"mail goes only to {', '.join(domains)}; the operator sets ALTPLAN_MAIL_DOMAINS")


def send(settings: Settings, delivery: Delivery) -> Failure | None:
    check_address(settings, delivery.address)
    assert settings.mail_url
    assert settings.mail_from
    server = urlsplit(settings.mail_url)
    where = server.hostname or "", server.port or MAIL_PORTS[server.scheme], socket.gethostname()
    try:
        with closing(
            smtplib.SMTP_SSL(*where, timeout=TIMEOUT_SECONDS, context=ssl.create_default_context())
            if server.scheme == "smtps"
            else smtplib.SMTP(*where, timeout=TIMEOUT_SECONDS)
        ) as connection:
            if server.scheme == "smtp+starttls":
                connection.starttls(context=ssl.create_default_context())
            if server.username:
                connection.login(unquote(server.username), unquote(server.password or ""))
            message = _message(settings, settings.mail_from, delivery)
            connection.send_message(message, settings.mail_from, [delivery.address])
            with suppress(OSError):  # it has the message, however it takes its leave
                connection.quit()
    except smtplib.SMTPRecipientsRefused as error:
        code = error.recipients[delivery.address][0]
        return Failure(f"The mail server refused the address with {code}.", is_final=code >= 500)
    except smtplib.SMTPAuthenticationError:
        return Failure("The mail server refused the operator's user name or password.")
    except smtplib.SMTPResponseException as error:
        return Failure(f"The mail server answered {error.smtp_code}.")
    except OSError as error:
        return Failure(f"Cannot use the mail server: {wording.one_line(str(error), 200)}")
    return None


def _message(settings: Settings, sender: str, delivery: Delivery) -> MIMEText:
    message = MIMEText(wording.letter(settings, delivery), "plain", "utf-8")
    # Always encoded: `EmailMessage` would decode a name that reads like an encoded word, line breaks and all.
    message["Subject"] = Header(wording.subject(delivery), "utf-8", header_name="Subject")  # type: ignore[assignment]
    message["From"], message["To"] = sender, delivery.address
    message["Date"] = formatdate(delivery.created_at, usegmt=True)
    message["Message-ID"] = f"<{delivery.id}@{sender.rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    return message
