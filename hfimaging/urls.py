from django.contrib import admin
from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from hfimaging.api import routes
from hfimaging.pages import account, experiments, health, picks, projects, properties, runs, uploads, viewer

urlpatterns = [
    path("", projects.home, name="home"),
    path("healthz", health.healthz, name="healthz"),
    path("sign-in/", LoginView.as_view(template_name="sign_in.html"), name="sign-in"),
    path("sign-in/<str:signed>", account.sign_in_link, name="sign-in-link"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("account/", account.account, name="account"),
    path("account/tokens/<int:pk>/revoke/", account.revoke_token, name="revoke-token"),
    path("projects/new/", projects.edit_project, name="new-project"),
    path("projects/<int:pk>/", projects.project, name="project"),
    path("projects/<int:pk>/edit/", projects.edit_project, name="edit-project"),
    path("projects/<int:pk>/members/", projects.set_member, name="set-member"),
    path("uploads/<int:pk>/", uploads.upload, name="upload"),
    path("uploads/<int:pk>/read-again/", uploads.read_again, name="read-again"),
    path("uploads/<int:pk>/discard/", uploads.discard, name="discard-upload"),
    path("originals/<int:pk>/", uploads.download, name="original"),
    path("experiments/<int:pk>/", experiments.experiment, name="experiment"),
    path("experiments/<int:pk>/figures/<slug:name>", experiments.figure, name="experiment-figure"),
    path("experiments/<int:pk>/properties/", properties.edit_properties, name="properties"),
    path("experiments/<int:pk>/run/<slug:name>/", runs.new_run, name="new-run"),
    path("experiments/<int:pk>/waveforms/", viewer.viewer, name="viewer"),
    path("experiments/<int:pk>/waveforms/survey", viewer.pairs, name="viewer-survey"),
    path("experiments/<int:pk>/waveforms/traces", viewer.traces, name="viewer-traces"),
    path("experiments/<int:pk>/picks/", picks.save, name="save-picks"),
    path("picks/<int:pk>.csv", picks.as_csv, name="picks-csv"),
    path("picks/<int:pk>.zip", picks.for_the_rig, name="picks-zip"),
    path("picks/<int:pk>/restore/", picks.restore, name="restore-picks"),
    path("experiments/<int:pk>/run/", runs.everything, name="run-everything"),
    path("runs/<int:pk>/then/<slug:name>/", runs.follow_up, name="follow-up"),
    path("runs/<int:pk>/adopt/", runs.adopt, name="adopt"),
    path("runs/<int:pk>/", runs.run, name="run"),
    path("runs/<int:pk>/cancel/", runs.cancel, name="cancel-run"),
    path("runs/<int:pk>/figures/<slug:name>", runs.figure, name="run-figure"),
    path("runs/<int:pk>/tables/<slug:name>.csv", runs.table, name="run-table"),
    path("api/v1/", routes.urls()),
    path("admin/", admin.site.urls),
]
