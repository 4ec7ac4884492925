"""Jobs are executed in the test's own process here. tests/system has them on real workers."""

import re
import zlib

from django.test import Client

from hfimaging.archive.models import Upload
from hfimaging.archive.uploads import Destination, take_files
from hfimaging.jobs.attempts import execute
from hfimaging.jobs.models import Job
from hfimaging.runs.lifecycle import start_run
from inversion.formats.files import list_files


def drain():
    while job := Job.objects.filter(state=Job.State.QUEUED).order_by("created").first():
        execute(job.pk)


def settle(row):
    drain()
    row.refresh_from_db()
    return row


def imported(lab, folder, experiment=None):
    return settle(take_files(lab.editor, Destination(lab.project, experiment), list_files(folder)))


def finished_run(lab, experiment, method="fronts", **settings):
    return settle(start_run(experiment, method, settings, lab.editor))


def announce(client, files, **place):
    offers = [{"path": path, "size": len(content)} for path, content in files.items()]
    return client.post("/api/v1/uploads", {**place, "files": offers}, content_type="application/json")


def put(client, upload, file, content, start=0, end=None):
    address = f"/api/v1/uploads/{upload['id']}/files/{file['id']}?offset={start}&crc32={zlib.crc32(content[:end])}"
    return client.put(address, content[start:end], content_type="application/octet-stream")


def send(client, files, **place):
    """The whole protocol, and then the import."""
    upload = announce(client, files, **place).json()
    for file in upload["files"]:
        if file["size"]:
            assert put(client, upload, file, files[file["path"]]).status_code == 200
    assert client.post(f"/api/v1/uploads/{upload['id']}/finish").status_code == 200
    return settle(Upload.objects.get(pk=upload["id"]))


def contents_of(folder):
    return {f"{folder.name}/{file.path}": file.location.read_bytes() for file in list_files(folder)}


def signed_in(user):
    client = Client()
    client.force_login(user)
    return client


def new_link(response):
    """The path of the secret link that a page shows once."""
    return re.search(r"http://testserver(/(join|shared|password)/[\w/-]+)", response.text)[1]
