"""Send a model to a box. Both ends of the exchange are here."""

import hashlib
from pathlib import Path

from appliance.config.state_folder import open_profile
from appliance.errors import ApplianceError
from appliance.remote.serving import path_from
from appliance.remote.ssh import Address, connect
from appliance.remote.wire import (
    CHUNK_BYTES,
    Chunk,
    End,
    Flash,
    Installed,
    Progress,
    Wire,
    printable,
)
from appliance.storage.model_store import install_model, read_model_file, require_model_size


def flash(path: Path, box: Address, force: bool, progress: Progress) -> Installed:
    content = read_model_file(path)
    with connect(box, "flash") as wire:
        wire.send(Flash(printable(path.name), len(content), force, box.listener, box.state_dir))
        with progress(len(content)) as advance:
            for start in range(0, len(content), CHUNK_BYTES):
                chunk = content[start : start + CHUNK_BYTES]
                wire.send(Chunk(chunk))
                advance(len(chunk))
        wire.send(End(hashlib.sha256(content).hexdigest()))
        return wire.receive(Installed)


def answer_flash(wire: Wire) -> None:
    """Nothing touches the disk before the whole model has arrived and its hash matches."""
    request = wire.receive(Flash)
    require_model_size(request.size, request.source)
    profile = open_profile(path_from(request.state_dir), request.listener)
    content = bytearray()
    while len(content) < request.size:
        content += wire.receive(Chunk).content
    if wire.receive(End).sha256 != hashlib.sha256(content).hexdigest():
        raise ApplianceError(f"{request.source} was damaged on the way. Flash it again.")
    from appliance.remote._matching import mismatch_warning  # slow, and for this end only

    entry, message = install_model(profile, bytes(content), request.source, request.force)
    wire.send(Installed(entry.name, message, mismatch_warning(bytes(content), profile.code)))
