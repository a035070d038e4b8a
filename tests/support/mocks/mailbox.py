"""A mail server on loopback that keeps what it is given."""

import asyncio
import email
import email.policy
import secrets
import ssl
from dataclasses import dataclass
from threading import Thread

from aiosmtpd.smtp import SMTP, AuthResult

from support.mocks.receiver import Integration

SENDER = "postern@example.com"


@dataclass
class Letter:
    sender: str
    recipients: list
    content: bytes
    is_encrypted: bool

    @property
    def message(self):
        return email.message_from_bytes(self.content, policy=email.policy.default)

    @property
    def subject(self):
        return self.message["Subject"]

    @property
    def text(self):
        return self.message.get_content()


class Mailbox:
    """`security` is starttls or tls, which both need a login, or none."""

    def __init__(self, security="none", certificate=None):
        self.security = security
        self.username, self.password = "postmaster", f"pässword {secrets.token_hex(8)}"
        self.letters = []
        self.logins = []
        self.unknown_recipients = set()
        self.hesitation = 0
        self.was_greeted = False
        context = None
        if security != "none":
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
        self.loop = asyncio.new_event_loop()
        options = {
            "hostname": "mailbox.test",
            "loop": self.loop,
            "tls_context": context if security == "starttls" else None,
            "authenticator": self.authenticate,
            # Offered in the clear too, so that a client which gives its password away is caught.
            "auth_require_tls": False,
        }
        listening = self.loop.create_server(
            lambda: SMTP(self, **options),
            "127.0.0.1",
            0,
            ssl=context if security == "tls" else None,
        )
        self.server = self.loop.run_until_complete(listening)
        self.port = self.server.sockets[0].getsockname()[1]
        self.thread = Thread(target=self.loop.run_forever, daemon=True)
        self.thread.start()

    @property
    def fields(self):
        """What an admin enters for this server."""
        login = {"username": self.username, "password": self.password}
        fields = {"host": "127.0.0.1", "port": self.port, "security": self.security, "from": SENDER}
        return {**fields, **({"username": ""} if self.security == "none" else login)}

    def integrate(self, admin):
        return Integration(admin, "mail", **self.fields)

    def to(self, name):
        return [letter for letter in self.letters if letter.recipients == [f"{name}@example.com"]]

    def authenticate(self, server, session, envelope, mechanism, given):
        self.logins.append((given.login.decode(), given.password.decode()))
        return AuthResult(success=self.logins[-1] == (self.username, self.password), handled=False)

    async def handle_EHLO(self, server, session, envelope, hostname, responses):
        session.host_name = hostname
        self.was_greeted = True
        await asyncio.sleep(self.hesitation)
        return responses

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.security != "none" and not session.authenticated:
            return "530 Authentication required"
        if address in self.unknown_recipients:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        is_encrypted = server.transport.get_extra_info("ssl_object") is not None
        self.letters.append(
            Letter(envelope.mail_from, envelope.rcpt_tos, envelope.content, is_encrypted)
        )
        return "250 OK"

    async def end_conversations(self):
        self.server.close()
        conversations = asyncio.all_tasks() - {asyncio.current_task()}
        for conversation in conversations:
            conversation.cancel()
        await asyncio.gather(*conversations, return_exceptions=True)

    def close(self):
        asyncio.run_coroutine_threadsafe(self.end_conversations(), self.loop).result()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.loop.close()
