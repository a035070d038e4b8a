"""An S3 on loopback that does what Amazon documents and Ceph cannot be made to do.

It checks every signature with botocore, demands Content-MD5 as a bucket with Object Lock does,
knows temporary credentials, and misbehaves on request.
"""

import base64
import hashlib
import re
import secrets
import ssl
from contextlib import suppress
from dataclasses import dataclass, replace
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import Thread
from urllib.parse import parse_qsl, quote, unquote, urlsplit
from xml.sax.saxutils import escape

from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials

BUCKET = "mock.bucket"
COMPLETED = b"<CompleteMultipartUploadResult><Key>key</Key></CompleteMultipartUploadResult>"


def refusal(status, code, message="Refused by the mock."):
    document = f"<Error><Code>{code}</Code><Message>{escape(message)}</Message></Error>"
    return status, {}, document.encode()


def listing(keys=(), token=None, is_truncated=False):
    items = "".join(f"<Contents><Key>{quote(key)}</Key><Size>1</Size></Contents>" for key in keys)
    more = f"<IsTruncated>{str(is_truncated or bool(token)).lower()}</IsTruncated>"
    more += f"<NextContinuationToken>{escape(token)}</NextContinuationToken>" if token else ""
    return 200, {}, f'<ListBucketResult xmlns="s3">{more}{items}</ListBucketResult>'.encode()


@dataclass
class Call:
    operation: str
    key: str
    query: dict
    headers: dict
    body: bytes


def operation_of(method, key, query):
    if "uploadId" in query:
        return {"PUT": "part", "POST": "complete", "DELETE": "abort"}[method]
    if not key:
        return "list"
    return "create" if "uploads" in query else method.lower()


class Handler(BaseHTTPRequestHandler):
    """A response's body is bytes, or pieces that are sent as they come."""

    def respond(self):
        url = urlsplit(self.path)
        key = unquote(url.path).removeprefix(f"/{BUCKET}/")
        query = dict(parse_qsl(url.query, keep_blank_values=True))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        is_copy = "x-amz-copy-source" in self.headers
        operation = "copy" if is_copy else operation_of(self.command, key, query)
        call = Call(operation, key, query, self.headers, body)
        self.server.calls.append(call)
        status, headers, content = self.check_signature(call) or self.server.answer(call)
        if isinstance(content, bytes):
            headers, content = {"Content-Length": len(content), **headers}, [content]
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        with suppress(OSError):
            self.end_headers()
            for piece in content if self.command != "HEAD" else []:
                self.wfile.write(piece)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = respond

    def check_signature(self, call):
        fields = dict(re.findall(r"(\w+)=([^,]+)", self.headers.get("Authorization", "")))
        target = self.path
        if not fields:
            fields = {name.removeprefix("X-Amz-"): value for name, value in call.query.items()}
            target = re.sub("&X-Amz-Signature=[0-9a-f]+", "", target)
        access_key = fields["Credential"].split("/")[0]
        if access_key not in self.server.keys:
            return refusal(403, "InvalidAccessKeyId")
        secret_key, token = self.server.keys[access_key]
        if self.headers.get("x-amz-security-token", fields.get("Security-Token")) != token:
            return refusal(400, "InvalidToken")
        if access_key in self.server.expired:
            return refusal(400, "ExpiredToken", f"The token {token} has expired.")
        signed = {name: self.headers[name] for name in fields["SignedHeaders"].split(";")}
        if any(name.lower() not in signed for name in self.headers if "x-amz-" in name.lower()):
            return refusal(403, "AccessDenied", "There were headers present which were not signed")
        request = AWSRequest(self.command, self.server.url + target, signed)
        request.context["timestamp"] = signed.get("x-amz-date") or fields["Date"]
        signer = S3SigV4Auth(Credentials(access_key, secret_key), "s3", "us-east-1")
        signer.payload = lambda request: "UNSIGNED-PAYLOAD"
        text = signer.string_to_sign(request, signer.canonical_request(request))
        if signer.signature(text, request) != fields["Signature"]:
            return refusal(403, "SignatureDoesNotMatch")
        return None

    def log_message(self, *words):
        pass


class MockS3(ThreadingTCPServer):
    """`faults` lists, by operation, the responses or functions of a call that come first."""

    daemon_threads = True

    def __init__(self, certificate=None):
        super().__init__(("127.0.0.1", 0), Handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.server_address[1]}"
        self.keys, self.expired = {"fixed-key": ("fixed-secret", None)}, set()
        self.objects, self.uploads, self.faults, self.calls = {}, {}, {}, []
        self.settings = {"s3_endpoint": self.url, "s3_bucket": BUCKET, "s3_cache_size": 0}
        self.settings.update(s3_access_key="fixed-key", s3_secret_key="fixed-secret")
        Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def issue(self):
        """New temporary credentials, under the names of credential_process."""
        key, secret = f"ASIA{secrets.token_hex(8)}", secrets.token_hex(20)
        token = base64.b64encode(secrets.token_bytes(1000)).decode()
        self.keys[key] = secret, token
        return {"Version": 1, "AccessKeyId": key, "SecretAccessKey": secret, "SessionToken": token}

    def count(self, operation):
        return sum(call.operation == operation for call in self.calls)

    def answer(self, call):
        if self.faults.get(call.operation):
            fault = self.faults[call.operation].pop(0)
            return fault(call) if callable(fault) else fault
        checksum = base64.b64encode(hashlib.md5(call.body).digest()).decode()
        if call.operation in ("put", "part") and call.headers["Content-MD5"] != checksum:
            return refusal(400, "InvalidRequest", "Content-MD5 HTTP header is required")
        if "uploadId" in call.query and call.query["uploadId"] not in self.uploads:
            return refusal(404, "NoSuchUpload")
        return getattr(self, call.operation)(call)

    def list(self, call):
        return listing(sorted(self.objects))

    def put(self, call):
        self.objects[call.key] = call.body
        return 200, {}, b""

    def get(self, call):
        if call.key not in self.objects:
            return refusal(404, "NoSuchKey")
        if not call.headers["Range"]:
            return 200, {}, self.objects[call.key]
        first, last = map(int, re.findall(r"\d+", call.headers["Range"]))
        return 206, {}, self.objects[call.key][first : last + 1]

    head = get

    def delete(self, call):
        self.objects.pop(call.key, None)
        return 204, {}, b""

    def create(self, call):
        upload_id = secrets.token_hex(8)
        self.uploads[upload_id] = {}
        return 200, {}, f"<Result><UploadId>{upload_id}</UploadId></Result>".encode()

    def part(self, call):
        self.uploads[call.query["uploadId"]][int(call.query["partNumber"])] = call.body
        return 200, {"ETag": '"part"'}, b""

    def copy(self, call):
        source = unquote(call.headers["x-amz-copy-source"]).removeprefix(f"/{BUCKET}/")
        if source not in self.objects:
            return refusal(404, "NoSuchKey")
        store = self.part if "uploadId" in call.query else self.put
        store(replace(call, body=self.objects[source]))
        return 200, {}, b"<CopyResult><ETag>&quot;part&quot;</ETag></CopyResult>"

    def complete(self, call):
        parts = self.uploads.pop(call.query["uploadId"])
        self.objects[call.key] = b"".join(parts[number] for number in sorted(parts))
        return 200, {}, COMPLETED

    def abort(self, call):
        del self.uploads[call.query["uploadId"]]
        return 204, {}, b""

    def close(self):
        self.shutdown()
        self.server_close()
