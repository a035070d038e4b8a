"""Self-signed certificates, and sites that serve HTTPS with one."""

import secrets
import subprocess


def make_certificate(folder, name="IP:127.0.0.1", stem=None):
    """Writes a self-signed certificate with its key beside it, and returns its path."""
    path = folder / f"{stem or secrets.token_hex(4)}.pem"
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650"
        f" -subj /CN={path.stem} -addext subjectAltName={name}"
        f" -out {path.name} -keyout {path.stem}.key"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return path


def start_with_scheme(site, scheme):
    """Starts the site on "http" or "https"."""
    if scheme == "https":
        site.settings.update(tls_cert="site.pem", tls_key="site.key")
        site.transport["certificate"] = make_certificate(site.folder, stem="site")
    return site.start()
