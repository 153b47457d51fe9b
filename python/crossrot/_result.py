"""A key with its summary."""

from __future__ import annotations

import base64
import contextlib
import errno
import json
import os
import tempfile
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._errors import KeyWarning, NoKey
from ._samples import Path


class Note(TypedDict, total=False):
    """Something that was noticed or corrected in the samples."""

    kind: str
    text: str
    warning: bool
    action: str
    position: int


class Result:
    """A reconciled key, which is not yet secret. Each of the summary's keys is an attribute: see docs/api.md."""

    key: bytes
    """Packed least significant bit first, as in a key file."""
    summary: dict[str, Any]
    """The figures alone, as in report.json."""

    samples: int
    samples_used: int
    pilot_samples: int
    verified_samples: int
    frames: int
    frames_failed: int
    key_bits: int
    disclosed_bits: int
    charged_bits: int
    unpaid_bits: int
    snr_db: float
    net_efficiency: float
    net_efficiency_all_samples: float
    code_efficiency: float
    link_bytes: int
    seconds: float
    kernel: str
    dim: int
    layers: int
    notes: list[Note]

    _LENGTH = "key_bits"

    def __init__(self, key: bytes, summary: dict[str, Any], files: tuple[str, ...]) -> None:
        vars(self).update(summary)
        self.key, self.summary, self._files = key, summary, files

    @cached_property
    def bits(self) -> NDArray[np.uint8]:
        """The key, one bit in each element."""
        return np.unpackbits(np.frombuffer(self.key, np.uint8), count=self.summary[self._LENGTH], bitorder="little")

    def save(self, out: Path, *, force: bool = False) -> None:
        """Write what the command's --out would: a directory with both keys and the report, or a client's one file."""
        files = {os.fspath(out): self.key}
        if self._files:
            os.makedirs(out, 0o700, exist_ok=True)
            files = {os.path.join(out, name): self.key for name in self._files}
            files[os.path.join(out, "report.json")] = json.dumps(self.summary, indent=2).encode() + b"\n"
        _write_all(files, force)

    def __repr__(self) -> str:
        """Show no key bits, which a notebook would store."""
        return (f"<crossrot.{type(self).__name__}: {self._LENGTH}={self.summary[self._LENGTH]}, "
                f"snr_db={self.snr_db:.2f}, net_efficiency={self.net_efficiency:.4f}, {len(self.notes)} notes>")


class SecretResult(Result):
    """What `distill` gives. `key` and `bits` are the secret key, of `secret_bits` bits."""

    secret_bits: int
    status: str
    transmittance: float
    xi: float
    v_el: float
    holevo_per_sample: float
    epsilon: float
    assumptions: list[str]

    _LENGTH = "secret_bits"


def from_answer(answer: Mapping[str, Any], complaint: str, files: tuple[str, ...] = ()) -> Result:
    """Return a SecretResult for a key block's answer. `files` are the keys' names in a directory."""
    summary = {name: value for name, value in answer.items() if name != "key"}
    if "key" not in answer:
        error = NoKey(complaint or "no key")
        error.summary = summary
        raise error
    kind = SecretResult if "secret_bits" in summary else Result
    return kind(base64.b64decode(answer["key"]), summary, files)


def warn(result: Result, complaint: str, stacklevel: int) -> None:
    """Pass on what the command prints as warnings. A complaint beside a key is about the plot."""
    texts = [note["text"] for note in result.notes if note["warning"]]
    if "interruption" in result.summary:
        texts.append(f"The batch broke off, but both sides have this key: {result.summary['interruption']}")
    if result.key_bits == result.disclosed_bits:
        texts.append("Every key bit counts as disclosed, so no secret can be made of this key.")
    for text in filter(None, [*texts, complaint]):
        warnings.warn(text, KeyWarning, stacklevel=stacklevel + 1)


def _write_all(files: Mapping[str, bytes], force: bool) -> None:
    """Write files that only their owner can read. A failure or Ctrl-C leaves none of them."""
    for path in files:
        if os.path.lexists(path) and not (force and os.path.isfile(path)):
            raise FileExistsError(errno.EEXIST, "choose another place, or overwrite a file with force=True", path)
    with contextlib.ExitStack() as undo:
        drafts = {}
        for path, content in files.items():
            descriptor, drafts[path] = tempfile.mkstemp(".partial", ".key-", os.path.dirname(path) or os.curdir)
            undo.callback(_remove, drafts[path])
            with open(descriptor, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(descriptor)
        for path, draft in drafts.items():
            undo.callback(_remove, path)
            os.replace(draft, path)
        undo.pop_all()
    with contextlib.suppress(OSError):  # not every file system can sync a directory
        directory = os.open(os.path.dirname(path) or os.curdir, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


def _remove(path: str) -> None:
    with contextlib.suppress(FileNotFoundError):
        os.remove(path)
