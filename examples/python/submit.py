"""Submit a NumPy array to a crossrot daemon and save the key. docs/clients.md shows how to run it."""

import argparse
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import grpc
import numpy as np
from numpy.typing import NDArray

from crossrot.v1 import reconciler_pb2 as api
from crossrot.v1.reconciler_pb2_grpc import ReconcilerServiceStub

CHUNK_SAMPLES = 1 << 17  # 1 MiB of float64


def connect(address: str, tls: Path) -> grpc.Channel:
    """Open a channel with the alice-client or bob-client directory that `crossrot certs` made."""
    authority, key, certificate = ((tls / name).read_bytes() for name in ("ca.crt", "tls.key", "tls.crt"))
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(authority, key, certificate))


def real_samples(array: NDArray[Any]) -> NDArray[Any]:
    """Return a vector's real samples. A complex symbol is two, real part first."""
    if array.ndim != 1 or array.dtype.kind not in "iufc":
        raise ValueError(f"want a vector of numbers, not {array.dtype} of shape {array.shape}")
    return np.ascontiguousarray(array).view(array.real.dtype)


def requests(batch: str, samples: NDArray[Any]) -> Iterator[api.ReconcileRequest]:
    yield api.ReconcileRequest(header=api.Header(batch=batch, samples=samples.size))
    for start in range(0, samples.size, CHUNK_SAMPLES):
        chunk = samples[start:start + CHUNK_SAMPLES]
        if np.can_cast(chunk.dtype, np.float32):
            yield api.ReconcileRequest(float32_samples=chunk.astype("<f4").tobytes())
        else:
            yield api.ReconcileRequest(float64_samples=chunk.astype("<f8").tobytes())


def reconcile(daemon: ReconcilerServiceStub, batch: str, array: NDArray[Any]) -> tuple[NDArray[np.uint8], api.Summary]:
    """Return the key, one bit in each element, and the summary. Waits for the other side's client."""
    bits = [np.empty(0, np.uint8)]
    summary = api.Summary()
    response: api.ReconcileResponse
    for response in daemon.Reconcile(requests(batch, real_samples(array))):
        if response.frame.verified:
            packed = np.frombuffer(response.frame.key, np.uint8)
            bits.append(np.unpackbits(packed, count=response.frame.key_bits, bitorder="little"))
        elif response.HasField("summary"):
            summary = response.summary
    return np.concatenate(bits), summary


def save(path: Path, bits: NDArray[np.uint8]) -> None:
    """Write a new file that only this user can read, packed as `crossrot submit` packs it."""
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(np.packbits(bits, bitorder="little").tobytes())
        file.flush()
        os.fsync(file.fileno())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=Path, help=".npy file of real or complex numbers")
    parser.add_argument("--to", required=True, help="the daemon's HOST:PORT")
    parser.add_argument("--tls", required=True, type=Path, help="the client's certificate directory")
    parser.add_argument("--batch", required=True, help="the batch's id, the same on both sides")
    parser.add_argument("--out", required=True, type=Path, help="new file for the key")
    args = parser.parse_args()
    if args.out.exists():
        parser.error(f"{args.out} exists")

    with connect(args.to, args.tls) as channel:
        daemon = ReconcilerServiceStub(channel)
        bits, summary = reconcile(daemon, args.batch, np.load(args.samples, mmap_mode="r"))
        for note in summary.notes:
            print(note.text, file=sys.stderr)
        if bits.size == 0:
            sys.exit(f"no key: all {summary.frames} frames failed")
        save(args.out, bits)
        daemon.Release(api.ReleaseRequest(batch=args.batch))  # only once the key is safe
    print(f"{bits.size} key bits, {summary.disclosed_bits} disclosed, net efficiency {summary.net_efficiency:.4f}")


if __name__ == "__main__":
    try:
        main()
    except grpc.RpcError as error:
        sys.exit(f"{error.code().name}: {error.details()}")
    except (OSError, ValueError) as error:
        sys.exit(str(error))
