"""Throwaway certificates for 127.0.0.1."""

from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


class Authority:
    def __init__(self, folder, name):
        self._folder = folder
        self._name = x509.Name.from_rfc4514_string(f"CN={name}")
        self._key = ec.generate_private_key(ec.SECP256R1())
        self.file = self._write(name, self._key, x509.BasicConstraints(ca=True, path_length=0))

    def issue(self, name):
        """Return the settings `tls_cert` and `tls_key`."""
        key, key_file = ec.generate_private_key(ec.SECP256R1()), self._folder / f"{name}.key"
        key_file.write_bytes(
            key.private_bytes(
                serialization.Encoding.PEM,
                serialization.PrivateFormat.PKCS8,
                serialization.NoEncryption(),
            )
        )
        place = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
        return {"tls_cert": self._write(name, key, place), "tls_key": key_file}

    def _write(self, name, key, extension):
        now, signer = datetime.now(UTC), self._key.public_key()
        builder = x509.CertificateBuilder(
            issuer_name=self._name,
            subject_name=x509.Name.from_rfc4514_string(f"CN={name}"),
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=now - timedelta(days=1),
            not_valid_after=now + timedelta(days=1),
        ).add_extension(extension, critical=key is self._key)
        # From 3.13, Python's own checks insist on these.
        for extra in (
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(signer),
            x509.KeyUsage(True, *[False] * 4, key is self._key, *[False] * 3),
        ):
            builder = builder.add_extension(extra, critical=False)
        file = self._folder / f"{name}.pem"
        certificate = builder.sign(self._key, hashes.SHA256())
        file.write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
        return file
