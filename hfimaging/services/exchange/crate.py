"""The RO-Crate 1.1 description, by which other electronic lab notebooks read an export."""

import json
import mimetypes
import re
import unicodedata
from datetime import date
from html import escape
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote

from django.conf import settings
from django.utils import timezone

import hfimaging
from hfimaging.outputs.zipstream import Member
from hfimaging.services.exchange.manifest import FOLDER, Made, Manifest

NAME = "ro-crate-metadata.json"
Node = dict[str, Any]
UNHASHED, SHA256 = 100_000_000, "sha256:"
"""Files from this size on state their checksum as an `identifier`.

eLabFTW computes no checksum of such a file, and would skip it for not matching a stated `sha256`.
"""


def _links(nodes: list[Node]) -> list[Node]:
    return [{"@id": node["@id"]} for node in nodes]


def _made(row: Made) -> Node:
    return {"author": {"@id": f"#person-{row.by}"}, "dateCreated": row.created.isoformat()}


def plain_path(path: str) -> str:
    """Return a path that needs no escaping in a URI. RO-Crate wants `@id` escaped, but eLabFTW does not unescape it."""
    letters = unicodedata.normalize("NFKD", path)
    return re.sub(r"[^A-Za-z0-9./-]+", "_", "".join(each for each in letters if not unicodedata.combining(each)))


def _file(member: Member, name: str) -> Node:
    return {
        "@id": f"./{member.path}",
        "@type": "File",
        "name": name,
        "encodingFormat": mimetypes.guess_type(f"file{PurePosixPath(member.path).suffix}")[0]
        or "application/octet-stream",
        "contentSize": str(member.size),
        **({"sha256": member.sha256} if member.size < UNHASHED else {"identifier": f"{SHA256}{member.sha256}"}),
    }


def crate_member(manifest: Manifest, members: list[Member], day: date) -> Member:
    """Return the RO-Crate description. `day` is the date of the test.

    Lab notebooks show `text` as HTML, so it is escaped. They append any `description` to it, so the experiment has
    none.
    """
    names = {f"{FOLDER}/{file.member}": file.path for upload in manifest.uploads for file in upload.files}
    files = [_file(member, PurePosixPath(names.get(member.path, member.path)).name) for member in members]
    now = timezone.now().isoformat()
    comments = [
        {"@id": f"#comment-{run.number}-{index}", "@type": "Comment", **_made(comment)}
        | {
            "text": escape(
                " ".join(
                    filter(None, [f"Run {run.number}:", comment.status and f"{comment.status.label}.", comment.text])
                )
            )
        }
        for run in manifest.runs
        for index, comment in enumerate(run.comments)
    ]
    results = (
        f"Run {run.number}, {run.method}: {run.conclusion}"
        for run in manifest.runs
        if run.conclusion and not run.trashed
    )
    experiment = {
        "@id": f"./{FOLDER}/",
        "@type": "Dataset",
        "name": manifest.name,
        "genre": "experiment",
        "temporal": day.isoformat(),
        "text": "".join(f"<p>{escape(text)}</p>" for text in (manifest.description, *results) if text),
        "keywords": ",".join(manifest.tags),
        "hasPart": _links(files),
        "comment": _links(comments),
        **_made(manifest),
    }
    graph = [
        {
            "@id": NAME,
            "@type": "CreativeWork",
            "about": {"@id": "./"},
            "conformsTo": {"@id": "https://w3id.org/ro/crate/1.1"},
            "dateCreated": now,
            "version": "1.0",
            "sdPublisher": {"@id": "#hfimaging"},
        },
        {
            "@id": "./",
            "@type": "Dataset",
            "name": manifest.name,
            "description": "An experiment with its files, results and reviews.",
            "datePublished": now,
            "license": "No licence is stated. Ask its authors.",
            "hasPart": _links([experiment]),
        },
        {
            "@id": "#hfimaging",
            "@type": "Organization",
            "name": "hfimaging",
            "url": settings.PUBLIC_URL or "http://localhost",
            "description": f"Version {hfimaging.__version__}",
        },
        *({"@id": f"#person-{index}", "@type": "Person", "name": name} for index, name in enumerate(manifest.people)),
        experiment,
        *files,
        *comments,
    ]
    return Member.of(NAME, json.dumps({"@context": "https://w3id.org/ro/crate/1.1/context", "@graph": graph}, indent=1))


def checksums(description: bytes) -> dict[str, str]:
    """Return the SHA-256 of each file, by its path below the root."""
    return {
        unquote(node["@id"]).removeprefix("./"): node.get("sha256") or node["identifier"].removeprefix(SHA256)
        for node in json.loads(description)["@graph"]
        if node["@type"] == "File"
    }
