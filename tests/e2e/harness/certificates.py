"""Keys and certificates for tests of TLS."""

import hashlib
import ssl
import subprocess
from pathlib import Path


class Identity:
    """A new key and certificate. With no issuer, it signs itself and may sign others."""

    def __init__(self, folder: Path, name: str, issuer: "Identity | None" = None) -> None:
        self.cert, self.key = (folder / f"{name}.{kind}" for kind in ("crt", "key"))
        signing = ["-CA", str(issuer.cert), "-CAkey", str(issuer.key)] if issuer else []
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-noenc", "-days", "2",
                        "-pkeyopt", "ec_paramgen_curve:P-256", "-subj", f"/CN={name}",
                        "-addext", f"subjectAltName=DNS:{name}", *signing,
                        "-keyout", self.key, "-out", self.cert], check=True, capture_output=True)

    def fingerprint(self) -> str:
        return hashlib.sha256(ssl.PEM_cert_to_DER_cert(self.cert.read_text())).digest().hex(":")

    def server_context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.cert, self.key)
        return context
