"""The `hfimaging` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import atexit
import gc
import os
from pathlib import Path
from typing import Annotated

import typer

import hfimaging
from hfimaging.cli.terminal import refusals, refuse

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

Folder = Annotated[Path, typer.Argument(help="An experiment’s folder, or a zip of it.", show_default=False)]
DataDir = Annotated[
    Path | None,
    typer.Option(
        help="Where the portal keeps its files.", envvar="HFIMAGING_DATA_DIR", show_default="the user’s data folder"
    ),
]
Processes = Annotated[int, typer.Option(min=1, max=256, help="How many jobs to run at once.")]
ProjectName = Annotated[str | None, typer.Option(help="The project’s name or number, for a new experiment.")]
ExperimentNumber = Annotated[int | None, typer.Option(help="The number of an experiment to add to, as in its address.")]
Name = Annotated[str, typer.Option(help="The name of the new experiment.", show_default="from its files")]
Figures = Annotated[str, typer.Option(help="Also write figures and tables for print: svg, pdf, png or a list.")]
Width = Annotated[float, typer.Option(help="The width of the printed figures.")]
Font = Annotated[float, typer.Option(help="The font size of the printed figures.")]
BACKUP = "The zip of a backup, or a folder of backups, of which the latest is used."
CORES = min(os.cpu_count() or 1, 8)


def _show_version(asked: bool) -> None:
    if asked:
        print(hfimaging.__version__)
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Image hydraulic fractures growing in rock."""
    # The work is divided among processes. Threads inside each process would only compete for the cores.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # Most objects are made by imports and last to the end, so frequent searches for cycles only slow the start.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


@app.command()
def analyze(
    folder: Folder,
    out: Annotated[Path, typer.Option(help="Where to write the tables and report.html.")],
    method: Annotated[str, typer.Option(help="Which method to run.")] = "fronts",
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. This may be repeated.")
    ] = None,
    figures: Figures = "",
    width_mm: Width = 89,
    font_pt: Font = 7,
    show: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Choose what the figures show, as in sequence=12.")
    ] = None,
    movie: Annotated[bool, typer.Option("--movie", help="Also write the growth as an MP4.")] = False,
    paraview: Annotated[bool, typer.Option("--paraview", help="Also write a time series for ParaView.")] = False,
) -> None:
    """Run one method on a folder, with no server or database."""
    gc.set_threshold(1_000_000)  # This process is short-lived, so it hardly needs to search for cycles.
    from hfimaging.cli.analyze import analyze_folder, keys_and_values
    from hfimaging.cli.publish import Publishing
    from hfimaging.outputs.printing.style import Style

    with refusals():
        kinds = figures.lower().replace(",", " ").split()
        publishing = Publishing(kinds, Style(width_mm, font_pt), keys_and_values(show or []), movie, paraview)
        analyze_folder(folder, method, out, settings or [], publishing)


@app.command()
def campaign(
    folder: Annotated[Path, typer.Argument(help="A folder with a subfolder for each test.", show_default=False)],
    out: Annotated[Path, typer.Option(help="Where to write campaign.csv, criteria.csv and report.html.")],
    method: Annotated[
        list[str] | None,
        typer.Option(help="Run only this method. This may be repeated.", show_default="all that can run"),
    ] = None,
    figures: Figures = "",
    width_mm: Width = 89,
    font_pt: Font = 7,
    show: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Choose x, y, colour, sort or columns, as in x=axial_Pa."),
    ] = None,
) -> None:
    """Analyse every test in a folder, and write one table with the fits across them."""
    from hfimaging.cli.analyze import keys_and_values
    from hfimaging.cli.campaign import write_campaign
    from hfimaging.cli.publish import Publishing
    from hfimaging.outputs.printing.style import Style

    with refusals():
        kinds = figures.lower().replace(",", " ").split()
        write_campaign(
            folder, out, method or [], Publishing(kinds, Style(width_mm, font_pt), keys_and_values(show or []))
        )


@app.command()
def check(folder: Folder) -> None:
    """Say what each file is taken for, how much of it is used, and which methods can run."""
    from hfimaging.cli.check import check_folder

    with refusals():
        check_folder(folder)


@app.command("compile")
def compile_() -> None:
    """Compile every method now, so that no first run waits for it."""
    from inversion.synthetic.rehearsal import compile_ahead

    compile_ahead()


@app.command()
def sample(
    name: Annotated[
        str,
        typer.Argument(
            help="One of gabbro, marble, slate, sandstone, core, campaign, tiltmeters, granite, resistivity."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(help="A new folder to write to.", show_default="the sample’s name")
    ] = None,
    live: Annotated[bool, typer.Option("--live", help="Write it a sequence at a time, as a rig does.")] = False,
    every_s: Annotated[float, typer.Option(min=0, max=3600, help="The time between sequences, with --live.")] = 4,
) -> None:
    """Write a synthetic experiment, to try the methods on or to copy the file formats from."""
    from hfimaging.cli.sample import play_sample, write_sample

    with refusals():
        play_sample(name, out or Path(name), every_s) if live else write_sample(name, out or Path(name))


@app.command()
def follow(
    folder: Annotated[Path, typer.Argument(help="The folder that the rig writes to.", show_default=False)],
    out: Annotated[Path | None, typer.Option(help="Where to keep the tables and report.html current.")] = None,
    url: Annotated[str | None, typer.Option(help="The address of a portal to feed.")] = None,
    token: Annotated[str, typer.Option(help="A token from the portal’s account page.", envvar="HFIMAGING_TOKEN")] = "",
    project: ProjectName = None,
    name: Name = "",
    alarm_mm: Annotated[float | None, typer.Option(help="Raise the alarm at this radius.")] = None,
    until_quiet_s: Annotated[float | None, typer.Option(min=0, help="End if no file changes for this long.")] = None,
) -> None:
    """Watch a test while it runs. The rig’s files are only read."""
    from hfimaging.cli.follow import Portal, follow_folder
    from hfimaging.cli.follow.rig import Rig

    with refusals():
        if alarm_mm is not None and not 0 < alarm_mm < 1e6:
            refuse("Give --alarm-mm a radius in mm, above zero.")
        portal = Portal(url, token or typer.prompt("Token", hide_input=True), project) if url else None
        follow_folder(Rig(folder, name, until_quiet_s), out, portal, alarm_mm and alarm_mm / 1000)


@app.command()
def serve(
    demo: Annotated[bool, typer.Option("--demo", help="Add synthetic experiments and analyse them.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on. 0 chooses a free port.")] = 8000,
    data_dir: DataDir = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    worker: Annotated[bool, typer.Option(help="Start a worker too.")] = True,
    processes: Processes = CORES,
    compile: Annotated[
        bool, typer.Option(help="Compile the methods in the background, unless they are compiled already.")
    ] = True,
) -> None:
    """Start the portal and a worker, and print a sign-in link. Ctrl-C stops everything."""
    from hfimaging.cli.serve import serve_portal

    with refusals():
        serve_portal(data_dir, host, port, processes if worker else 0, demo, compile)


@app.command()
def worker(data_dir: DataDir = None, processes: Processes = CORES) -> None:
    """Start one more worker."""
    from hfimaging.cli.portal import open_portal

    with refusals():
        open_portal(data_dir)
    from hfimaging.figures.catalogue import import_all
    from hfimaging.jobs.worker import run_worker

    import_all()
    run_worker(processes)


@app.command()
def upload(
    folder: Folder,
    url: Annotated[str, typer.Option(help="The portal’s address.", envvar="HFIMAGING_URL")],
    token: Annotated[
        str,
        typer.Option(
            help="A token from the portal’s account page.", envvar="HFIMAGING_TOKEN", prompt=True, hide_input=True
        ),
    ],
    project: ProjectName = None,
    experiment: ExperimentNumber = None,
    name: Name = "",
    wait: Annotated[bool, typer.Option(help="Wait for the import and show what it found.")] = True,
    preview: Annotated[bool, typer.Option(help="Show what would be replaced in --experiment, and stop.")] = False,
) -> None:
    """Send a folder to a portal. If this is interrupted, the same command continues where it stopped."""
    from hfimaging.cli.upload import upload_folder

    with refusals():
        upload_folder(folder, url, token, project, experiment, name, wait, preview)


@app.command("import")
def import_(
    folder: Folder,
    project: ProjectName = None,
    experiment: ExperimentNumber = None,
    name: Name = "",
    new_project: Annotated[bool, typer.Option("--new-project", help="Make --project if there is none.")] = False,
    user: Annotated[str | None, typer.Option(help="The user who imports.", show_default="the administrator")] = None,
    data_dir: DataDir = None,
) -> None:
    """Import a folder that is already on the server."""
    from hfimaging.cli.portal import open_portal

    with refusals():
        open_portal(data_dir)
        from hfimaging.cli.administer import import_folder

        import_folder(folder, user, project, experiment, name, new_project)


@app.command()
def sign_in_link(
    user: Annotated[str | None, typer.Argument(help="A username.", show_default="the administrator")] = None,
    port: Annotated[int, typer.Option(help="The portal’s port, unless HFIMAGING_URL is set.")] = 8000,
    data_dir: DataDir = None,
) -> None:
    """Print a link that signs someone in during the next 15 minutes."""
    from hfimaging.cli.portal import open_portal

    with refusals():
        open_portal(data_dir)
        from hfimaging.cli.administer import link_for, user_named

        print(link_for(user_named(user), port))


@app.command()
def backup(
    folder: Annotated[Path, typer.Argument(help="Where the backups are kept.")],
    keep: Annotated[int | None, typer.Option(min=1, help="Keep only this many of the latest backups.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Back up the database and the originals while the portal runs. It adds only what the folder lacks."""
    from hfimaging.cli.portal import open_portal

    with refusals():
        open_portal(data_dir)
        from hfimaging.cli.backups import back_up

        back_up(folder, keep)


@app.command()
def restore(backup: Annotated[Path, typer.Argument(help=BACKUP)], data_dir: DataDir = None) -> None:
    """Restore a backup into a new portal, on SQLite or PostgreSQL."""
    from hfimaging.cli.portal import open_portal

    with refusals():
        open_portal(data_dir, any_state=True)
        from hfimaging.cli import backups

        backups.restore(backup)


@app.command()
def verify(
    backup: Annotated[Path | None, typer.Argument(help=BACKUP, show_default="the portal itself")] = None,
    remove_orphans: Annotated[bool, typer.Option("--remove-orphans", help="Delete what nothing refers to.")] = False,
    repair_from: Annotated[Path | None, typer.Option(help="Repair the portal from these backups.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Check the portal, or a backup, against its checksums, and list missing and orphaned files."""
    from hfimaging.cli.portal import open_portal

    with refusals():
        if backup and repair_from:
            refuse("--repair-from repairs the portal. To repair a backup, back up into its folder again.")
        open_portal(data_dir, any_state=bool(backup))
        from hfimaging.cli import backups

        backups.verify_backup(backup) if backup else backups.verify_portal(remove_orphans, repair_from)


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True}, add_help_option=False)
def manage(context: typer.Context, data_dir: DataDir = None) -> None:
    """Run one of Django’s commands, such as changepassword."""
    from django.core.management import execute_from_command_line

    from hfimaging.cli.portal import choose_portal

    with refusals():
        choose_portal(data_dir)
    execute_from_command_line(["hfimaging manage", *context.args])
