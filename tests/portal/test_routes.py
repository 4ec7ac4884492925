"""Every route of the URL configuration, as everyone. A route without a rule here fails the test."""

import re

import numpy as np
import pytest
from django.db import transaction
from django.test import Client
from django.urls import URLPattern, get_resolver

from hfimaging.accounts import credentials, invitations
from hfimaging.accounts.models import Token
from hfimaging.live import feeding
from hfimaging.review import sharing
from tests import pump_logs
from tests.listening import Cloud, straight_arrivals, write_arrivals
from tests.portal.helpers import finished_run, imported, send, signed_in
from tests.samples import rig_header, rig_recording, write

ROLES = ("anonymous", "outsider", "viewer", "editor", "owner")
RULES = {
    "anyone": {
        "get": "healthz sign-in sign-in-link forgot-password reset-password api-manual openapi-json admin-login",
        "post": "sign-out",
    },
    "holder": {
        "get": "invitation shared shared-figure shared-table shared-report shared-matlab shared-print",
    },
    "nobody": {"get": "api-root provider-return", "post": "provider"},
    "outsider": {
        "get": """home account new-project search reviews growth
                  list_projects list_experiments list_methods list_reviews""",
        "post": "make_project",
    },
    "viewer": {
        "get": """project project-log trash upload original experiment experiment-figure experiment-log export
                  viewer viewer-survey viewer-traces picks-csv picks-zip growth-figure compare-runs
                  run run-figure run-table run-report run-matlab run-inputs
                  list_members list_activity get_upload get_experiment export_experiment get_file list_runs get_run
                  get_table_csv get_table_json get_matlab get_report get_inputs list_comments
                  transducers rejections versions version-csv history get_results list_versions get_version_csv
                  get_transducers get_picks list_rejections get_traces event event-figure
                  live live-state get_live_test run-print get_print_file get_packed_tables get_present_data
                  compared-figure campaign campaign-figure campaign-file get_campaign get_campaign_csv
                  get_campaign_json""",
        "post": "start-like leave respond make_comment",
    },
    "editor": {
        "get": "properties new-run",
        "post": """read-again discard-upload save-picks restore-picks run-everything follow-up adopt cancel-run
                   repeat-run share revoke-link trash-experiment restore-experiment trash-run restore-run
                   begin_upload finish_upload restore_experiment make_run stop_run make_run_again restore_run
                   change_status make_link save-transducers revise-rejections remove-data restore-version
                   confirm-upload withdraw-upload answer_questions confirm_upload withdraw_upload update_results
                   restore_version make_experiment correct-event adopt-catalogue
                   replay set-alarm end-test begin_live_test report_alive end_live_test
                   analyse-all update_campaign move-pressure-pick""",
        "put": "send_chunk put_transducers append_to_file",
        "patch": "edit_experiment edit_picks edit_rejections edit_pressure_pick",
        "delete": "remove_data trash_experiment trash_run delete_link",
    },
    "owner": {
        "get": "edit-project",
        "post": "set-member invite withdraw-invitation purge change_member make_invitation",
        "delete": "delete_invitation",
    },
    "its user": {"post": "revoke-token"},
    "administrator": {"get": "status admin", "post": "appoint-owner"},
}
RULE_OF = {name: (least, verb) for least, verbs in RULES.items() for verb in verbs for name in verbs[verb].split()}
NAMES = {
    "experiment-figure": "layout",
    "campaign-figure": "scatter",
    "campaign-file": "table.csv",
    "new-run": "fronts",
    "follow-up": "mcmc",
    "growth-figure": "radii",
    "remove_data": "picks",
    "event-figure": "above",
    **dict.fromkeys(["run-print", "shared-print", "get_print_file"], "methods.txt"),
}


def routes(patterns, prefix="/"):
    for pattern in patterns:
        route = prefix + str(pattern.pattern)
        if not isinstance(pattern, URLPattern):
            yield from routes(pattern.url_patterns, route)
        elif not route.startswith("/admin/"):
            yield pattern.name, route
        else:
            yield "admin-login" if pattern.name == "login" else "admin", re.sub(r"\(.*\)|[$^]", "", route)


class Things:
    """One of everything in the lab's project, to fill the routes with."""

    def __init__(self, lab, run, scratch):
        heard = imported(lab, write_arrivals(scratch, straight_arrivals(Cloud(count=3).places, 1e-7))).experiment
        self.located = finished_run(lab, heard, "locate")
        pumped = imported(lab, write(scratch / "pumped", pump_logs.files_of(5, 20))).experiment
        self.pumped = finished_run(lab, pumped, "injection")
        self.live = feeding.begin(lab.editor, lab.project, "Running")
        recording = {
            "120000.json": rig_header(2, 2, 50).encode(),
            "120000.bin": rig_recording(np.arange(400, dtype="<i2")),
        }
        upload = send(signed_in(lab.editor), recording, experiment=run.experiment_id)
        invitation, to_join = invitations.invite(lab.project, lab.owner, "Someone", "viewer")
        link, to_read = sharing.share(run, lab.editor, "Referee", 7)
        credentials.create_token(lab.owner, "Rig", 1)
        self.secrets = {"join": to_join.split("/")[2], "shared": to_read.split("/")[2]}
        self.keys = {
            "projects": lab.project.pk,
            "experiments": run.experiment_id,
            "runs": run.pk,
            "uploads": upload.pk,
            "invitations": invitation.pk,
            "links": link.pk,
            "events": 1,
            "tokens": Token.objects.get().pk,
            **dict.fromkeys(["picks", "versions"], run.inputs.get(kind="picks").pk),
            **dict.fromkeys(["files", "originals"], upload.originals.first().pk),
        }
        self.handler = Client().handler
        self.queries = {
            "send_chunk": "?offset=0&crc32=0",
            "compared-figure": f"?with={finished_run(lab, run.experiment, sequences='1').pk}",
            "append_to_file": "?path=a&offset=0&crc32=0",
            "growth-figure": f"?experiment={run.experiment_id}",
            "get_traces": "?source=1&receiver=1",
        }
        self.bodies = {
            "begin_upload": {"project": lab.project.pk, "files": [{"path": "a", "size": 1}]},
            "begin_live_test": {"project": lab.project.pk, "name": "Next"},
            "change_member": {"username": "outsider", "role": "viewer"},
            "change_status": {"status": "in_review"},
            "edit_experiment": {"revision": "0.1"},
            "answer_questions": {"answers": {}},
            "edit_picks": {"edits": [{"sequence": 1, "source": 1, "receiver": 1, "time_s": None}]},
            "put_transducers": {"transducers": [{"role": "source", "channel": 1, "x_m": 0, "y_m": 0, "z_m": 0}]},
            "make_experiment": {"name": "Next", "like": run.experiment_id},
            "edit_pressure_pick": {"cycle": 1, "pick": "isip", "action": "remove"},
            "make_comment": {"text": "Fine"},
            "make_invitation": {"name": "Someone", "role": "viewer"},
            "make_link": {"name": "Referee"},
            "make_project": {"name": "New"},
            "make_run": {"method": "fronts"},
        }

    def address(self, name, route, secret=None):
        if "/events/" in route:
            route = route.replace("<int:pk>", str(self.located.pk))
        if "pressure-picks" in route:
            route = route.replace("<int:pk>", str(self.pumped.pk)).replace(
                "<int:experiment>", str(self.pumped.experiment_id)
            )
        route = route.replace("campaign/<table>", "campaign/criteria")
        route = re.sub(r"<int:\w+>/live", f"{self.live.pk}/live", route)
        route = re.sub(r"(\w+)/<int:\w+>", lambda found: f"{found[1]}/{self.keys[found[1]]}", route)
        route = re.sub(r"(\w+)/<str:secret>", lambda found: f"{found[1]}/{secret or self.secrets[found[1]]}", route)
        return re.sub("<.*?>", NAMES.get(name, "size" if "figures" in route else "fronts"), route) + self.queries.get(
            name, ""
        )

    def outcome(self, user, verb, name, address):
        """Whatever the request changes is undone."""
        with transaction.atomic():
            client = signed_in(user) if user else Client()
            # Each new handler would load the middleware again, and scan the static files.
            client.handler = self.handler
            body = {} if verb == "get" else {"data": self.bodies.get(name, {}), "content_type": "application/json"}
            response = getattr(client, verb)(address, **body)
            transaction.set_rollback(True)
        if re.match(r"/(sign-in|admin/login)/\?next=|/admin/$", response.get("Location", "")):
            return "sign in"
        known = {401: "sign in", 403: "forbidden", 404: "unknown"} | dict.fromkeys(
            [200, 204, 302, 409, 422], "admitted"
        )
        return known.get(response.status_code, response.status_code)


def expected(least, name, role):
    if least in ("anyone", "holder", "nobody"):
        return "unknown" if least == "nobody" else "admitted"
    if role == "anonymous" or name == "admin":
        return "sign in"
    if least in ("administrator", "its user"):
        return "forbidden" if least == "administrator" else "admitted" if role == "owner" else "unknown"
    if ROLES.index(role) >= ROLES.index(least):
        return "admitted"
    return "unknown" if role == "outsider" else "forbidden"


@pytest.mark.slow
def test_every_route_admits_exactly_the_roles_it_should(lab, experiment, tmp_path):
    run = finished_run(lab, experiment, sequences="2")
    things, found, wrong = Things(lab, run, tmp_path / "heard"), list(routes(get_resolver().url_patterns)), []
    assert {name for name, _ in found} == set(RULE_OF)
    for name, route in found:
        (least, verb), address = RULE_OF[name], things.address(name, route)
        for role in ROLES:
            if (got := things.outcome(getattr(lab, role, None), verb, name, address)) != expected(least, name, role):
                wrong.append((verb, address, role, got))
        if least == "holder":
            assert things.outcome(lab.owner, verb, name, things.address(name, route, "guessed")) == "unknown"
        if least in ("editor", "owner") and verb == "get":
            assert things.outcome(lab.viewer, "post", name, address) == "forbidden"
    assert wrong == []
