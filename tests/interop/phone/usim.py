"""A USIM with Milenage, TS 35.206 4.1."""

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes


def xor(a: bytes, b: bytes) -> bytes:
    return bytes(x ^ y for x, y in zip(a, b))


class Usim:
    def __init__(self, imsi: str, key: bytes, opc: bytes) -> None:
        self.imsi = imsi
        self._opc = opc
        self._encrypt = Cipher(algorithms.AES(key), modes.ECB()).encryptor().update

    def authenticate(self, rand: bytes, autn: bytes) -> bytes:
        """Checks that the challenge comes from the home network, and returns RES."""
        temp = self._encrypt(xor(rand, self._opc))
        out2 = self._finish(xor(xor(temp, self._opc), bytes(15) + b"\1"))
        sequence, field = xor(autn[:6], out2[:6]), autn[6:8]
        in1 = xor((sequence + field) * 2, self._opc)
        out1 = self._finish(xor(temp, in1[8:] + in1[:8]))
        assert out1[:8] == autn[8:], "the network's MAC is wrong"
        return out2[8:]

    def _finish(self, block: bytes) -> bytes:
        return xor(self._encrypt(block), self._opc)


def subscriber(number: int) -> Usim:
    """The first or second of docs/osmocom/subscriber.vty."""
    return Usim(f"00101{number:010}", key=bytes(range(16)), opc=bytes(range(16, 32)))
