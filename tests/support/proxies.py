"""Real nginx and Caddy, with the configurations of the deployment page."""

import re
import shutil

from support.services.servers import Service
from support.site import ROOT

PAGE = (ROOT / "docs" / "deployment.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


class Proxy(Service):
    """Serves HTTPS on its port. `upstream` is the address of Postern."""

    def __init__(self, documented, upstream, certificate):
        self.documented = documented
        self.upstream = upstream
        self.certificate = certificate
        super().__init__()

    def prepare(self):
        self.origin = f"https://localhost:{self.port}"
        changes = {
            r"127\.0\.0\.1:8080": self.upstream,
            r"/etc/\S+\.pem": self.certificate,
            r"/etc/\S+\.key": self.certificate.with_suffix(".key"),
            **self.addresses(),
        }
        text = self.documented
        for pattern, replacement in changes.items():
            text = re.sub(pattern, str(replacement), text)
        (self.folder / "configuration").write_text(self.surround(text))


class Nginx(Proxy):
    language = "nginx"

    def addresses(self):
        return {
            r"listen 443": f"listen 127.0.0.1:{self.port}",
            r"listen 80": f"listen 127.0.0.1:{self.port + 1}",
            r"listen \[::\]:443": f"listen 127.0.0.2:{self.port}",
            r"listen \[::\]:80": f"listen 127.0.0.2:{self.port + 1}",
            r"https://\w+\.example\.com": self.origin,
            r"\w+\.example\.com": "localhost",
        }

    def surround(self, text):
        """Stands in for Debian's nginx.conf, which includes the documented file."""
        kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
        folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        main = "daemon off; master_process off; pid pid; error_log stderr; events {}"
        return f"{main} http {{ access_log access; gzip on; {folders}\n{text}}}"

    def command(self):
        return ["/usr/sbin/nginx", "-e", "stderr", "-p", self.folder, "-c", "configuration"]


class Caddy(Proxy):
    language = "caddyfile"

    def addresses(self):
        return {r"\w+\.example\.com": self.origin}

    def surround(self, text):
        """Keeps Caddy on loopback, and away from authorities and trust stores."""
        options = "admin off", "auto_https off", "skip_install_trust", "ocsp_stapling off"
        return "\n".join(["{", *options, "default_bind 127.0.0.1", "}", text])

    def command(self):
        homes = [f"{name}={self.folder}" for name in ("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME")]
        words = "run --adapter caddyfile --config configuration".split()
        return ["env", "-i", *homes, shutil.which("caddy"), *words]
