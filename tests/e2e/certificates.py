"""Certificates that a test makes for itself, in the working folder."""

import subprocess


def certificate(name, issuer=None, *extensions, days=2):
    """Makes NAME.crt and NAME.key. Without an issuer it is a CA."""
    def openssl(*arguments):
        subprocess.run(["openssl", *map(str, arguments)], check=True, capture_output=True)
    request = ["req", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key",
               "-subj", f"/CN={name}", *(word for extension in extensions for word in ("-addext", extension))]
    if issuer is None:
        return openssl(*request, "-x509", "-out", f"{name}.crt")
    openssl(*request, "-out", f"{name}.csr")
    openssl("x509", "-req", "-in", f"{name}.csr", "-CA", f"{issuer}.crt", "-CAkey", f"{issuer}.key", "-days", days,
            "-copy_extensions", "copy", "-out", f"{name}.crt")
