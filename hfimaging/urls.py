from django.contrib import admin
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LoginView, LogoutView
from django.urls import URLPattern, URLResolver, include, path

from hfimaging.api import manual, routes
from hfimaging.archive.models import Experiment
from hfimaging.pages import (
    account,
    compare,
    entry,
    events,
    experiments,
    finding,
    health,
    live,
    members,
    picks,
    projects,
    properties,
    provider,
    rejections,
    results,
    reviews,
    runs,
    status,
    transducers,
    trash,
    uploads,
    versions,
    viewer,
)
from hfimaging.pages.results import for_holders, for_members
from hfimaging.runs.models import Run

handler500 = "hfimaging.pages.refusals.server_error"

_people = [
    path("sign-in/", LoginView.as_view(template_name="accounts/sign_in.html"), name="sign-in"),
    path("sign-in/<str:signed>", entry.sign_in_link, name="sign-in-link"),
    path("sign-out/", login_not_required(LogoutView.as_view()), name="sign-out"),
    path("oidc/", provider.start, name="provider"),
    path("oidc/callback/", provider.come_back, name="provider-return"),
    path("join/<str:secret>/", entry.invitation, name="invitation"),
    path("password/", entry.ForgotPassword.as_view(), name="forgot-password"),
    path("password/<str:uidb64>/<str:token>/", entry.ResetPassword.as_view(), name="reset-password"),
    path("account/", account.account, name="account"),
    path("account/tokens/<int:pk>/revoke/", account.revoke_token, name="revoke-token"),
]
_project = [
    path("", projects.project, name="project"),
    path("edit/", projects.edit_project, name="edit-project"),
    path("members/", members.set_member, name="set-member"),
    path("invite/", members.invite, name="invite"),
    path("replay/", live.replay, name="replay"),
    path("leave/", members.leave, name="leave"),
    path("activity/", finding.project_log, name="project-log"),
    path("trash/", trash.contents, name="trash"),
]
_experiment = [
    path("", experiments.experiment, name="experiment"),
    path("figures/<slug:name>", experiments.figure, name="experiment-figure"),
    path("properties/", properties.edit_properties, name="properties"),
    path("transducers/", transducers.transducers, name="transducers"),
    path("transducers/save/", transducers.save, name="save-transducers"),
    path("transducers/new-experiment/", transducers.start_like, name="start-like"),
    path("rejections/", rejections.rejections, name="rejections"),
    path("rejections/revise/", rejections.revise, name="revise-rejections"),
    path("versions/", versions.history, name="versions"),
    path("versions/remove/", versions.remove, name="remove-data"),
    path("live/", live.page, name="live"),
    path("live/state", live.state, name="live-state"),
    path("live/alarm/", live.set_alarm, name="set-alarm"),
    path("live/end/", live.end, name="end-test"),
    path("history/", experiments.history, name="history"),
    path("run/", runs.everything, name="run-everything"),
    path("run/<slug:name>/", runs.new_run, name="new-run"),
    path("waveforms/", viewer.viewer, name="viewer"),
    path("waveforms/survey", viewer.pairs, name="viewer-survey"),
    path("waveforms/traces", viewer.traces, name="viewer-traces"),
    path("picks/", picks.save, name="save-picks"),
    path("activity/", finding.experiment_log, name="experiment-log"),
    path("export.eln", experiments.export, name="export"),
    path("trash/", trash.throw_away, {"model": Experiment}, name="trash-experiment"),
    path("restore/", trash.restore, {"model": Experiment}, name="restore-experiment"),
    path("delete/", trash.purge, name="purge"),
]
_of_a_result: dict[str, tuple[str, results.View]] = {
    "figure": ("figures/<slug:name>", results.figure),
    "table": ("tables/<slug:name>.csv", results.table),
    "report": ("report.html", results.report),
    "matlab": ("results.mat", results.matlab),
}
_run = [
    path("", for_members(results.page), name="run"),
    *(path(route, for_members(view), name=f"run-{name}") for name, (route, view) in _of_a_result.items()),
    path("inputs.zip", for_members(results.inputs), name="run-inputs"),
    path("cancel/", runs.cancel, name="cancel-run"),
    path("repeat/", runs.repeat, name="repeat-run"),
    path("then/<slug:name>/", runs.follow_up, name="follow-up"),
    path("adopt/", runs.adopt, name="adopt"),
    path("catalogue/", events.adopt, name="adopt-catalogue"),
    path("events/<int:event>/", events.page, name="event"),
    path("events/<int:event>/correct/", events.correct, name="correct-event"),
    path("events/<int:event>/figures/<slug:name>", events.figure, name="event-figure"),
    path("compare/", compare.runs, name="compare-runs"),
    path("review/", reviews.respond, name="respond"),
    path("share/", reviews.share, name="share"),
    path("trash/", trash.throw_away, {"model": Run}, name="trash-run"),
    path("restore/", trash.restore, {"model": Run}, name="restore-run"),
]
_shared = [
    path("", for_holders(results.shared_page), name="shared"),
    *(path(route, for_holders(view), name=f"shared-{name}") for name, (route, view) in _of_a_result.items()),
]

urlpatterns: list[URLPattern | URLResolver] = [
    path("", projects.home, name="home"),
    path("healthz", health.healthz, name="healthz"),
    *_people,
    path("projects/new/", projects.edit_project, name="new-project"),
    path("projects/<int:pk>/", include(_project)),
    path("invitations/<int:pk>/withdraw/", members.withdraw, name="withdraw-invitation"),
    path("uploads/<int:pk>/", uploads.upload, name="upload"),
    path("uploads/<int:pk>/read-again/", uploads.read_again, name="read-again"),
    path("uploads/<int:pk>/confirm/", uploads.confirm, name="confirm-upload"),
    path("uploads/<int:pk>/withdraw/", uploads.withdraw, name="withdraw-upload"),
    path("uploads/<int:pk>/discard/", uploads.discard, name="discard-upload"),
    path("originals/<int:pk>/", uploads.download, name="original"),
    path("experiments/", finding.experiments, name="search"),
    path("experiments/<int:pk>/", include(_experiment)),
    path("growth/", compare.growth, name="growth"),
    path("growth/<slug:name>", compare.growth_figure, name="growth-figure"),
    path("versions/<int:pk>.csv", versions.as_csv, name="version-csv"),
    path("versions/<int:pk>/restore/", versions.restore, name="restore-version"),
    path("picks/<int:pk>.csv", picks.as_csv, name="picks-csv"),
    path("picks/<int:pk>.zip", picks.for_the_rig, name="picks-zip"),
    path("picks/<int:pk>/restore/", picks.restore, name="restore-picks"),
    path("runs/<int:pk>/", include(_run)),
    path("reviews/", reviews.awaiting, name="reviews"),
    path("links/<int:pk>/revoke/", reviews.revoke, name="revoke-link"),
    path("shared/<str:secret>/", include(_shared)),
    path("status/", status.status, name="status"),
    path("status/projects/<int:pk>/owner/", status.appoint_owner, name="appoint-owner"),
    path("api/v1/docs", manual.manual, name="api-manual"),
    path("api/v1/", routes.urls()),
    path("admin/", admin.site.urls),
]
