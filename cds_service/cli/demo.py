"""`ecg-cds demo`."""

import os
import shlex
import shutil
import signal
import sys
import textwrap
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from cds_service.reports.demo_page import ShownPatient

_REQUESTS = Path("demo-requests")
_SERVE_URL = "http://127.0.0.1:8000"  # where `ecg-cds serve` listens by default
_COLOURS = {"critical": "red", "warning": "yellow", "info": "cyan"}


def demo(
    serve: Annotated[
        bool, typer.Option("--serve", help="Stay up, and open the cards, their evidence, the worklist and more.")
    ] = False,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, metavar="N", help="Port on 127.0.0.1. By default, any free one.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="With --serve, only print the address.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", file_okay=False, help="Write each patient's record, for analyze and batch."),
    ] = None,
    requests: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", file_okay=False, help="Write the hook requests, a test key and a site file that trusts it."
        ),
    ] = None,
    token: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help=f"Only print a token for one call to URL, signed with the key in --requests or {_REQUESTS}.",
        ),
    ] = None,
) -> None:
    """Try the service on synthetic patients. Your own settings and store are never used."""
    if token is not None:
        if serve or port or out:
            raise typer.BadParameter("it goes with no other option than --requests", param_hint="--token")
        from cds_service.demo.tokens import sign_token

        typer.echo(sign_token(requests or _REQUESTS, token))
        return

    # Before the imports, since OpenTelemetry reads some of its variables then.
    for name in [name for name in os.environ if name.upper().startswith(("ECG_CDS_", "OTEL_"))]:
        del os.environ[name]
    _stop_as_on_ctrl_c("SIGTERM", "SIGHUP")
    typer.echo("Starting a private service, and calling it as an EHR would...")
    from cds_service.demo import files, tokens
    from cds_service.demo.past_weeks import add_past_weeks
    from cds_service.demo.service import running_demo

    if out:
        files.write_records(out)
    if requests:
        with files.writing_in(requests):
            tokens.write_key_and_site(requests)
    with running_demo(port) as running:
        if requests:
            files.write_requests(requests, running.patients)
        _print_cards(running.patients)
        if out:
            _print_steps(f"Their records are in {out}. Try:", f"ecg-cds analyze {_quoted(out / 'stroke.json')}")
        if requests:
            _print_signed_call(requests, requests / tokens.SITE_FILE)
        if not serve:
            _print_steps("To see the whole cards, the ECGs and the evidence in a browser:", "ecg-cds demo --serve")
            return
        typer.echo("\nFilling the worklist and the quality pages...")
        add_past_weeks(running.runtime)
        with suppress(KeyboardInterrupt):
            typer.secho(f"The demo is at {running.url}/ (Ctrl-C stops it)", bold=True)
            if not no_browser:
                _open_browser(f"{running.url}/")
            while True:
                time.sleep(1)


def _stop_as_on_ctrl_c(*signal_names: str) -> None:
    """So that the temporary store is removed. A signal that nohup has turned off stays so."""
    for number in (getattr(signal, name) for name in signal_names if hasattr(signal, name)):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def _open_browser(url: str) -> None:
    import webbrowser

    # Without a display, Python would start a text browser in this terminal.
    if sys.platform in ("darwin", "win32") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()  # it may wait for the browser


def _print_cards(patients: Sequence["ShownPatient"]) -> None:
    typer.echo(f"\nCards for {len(patients)} synthetic patients:\n")
    for patient in patients:
        typer.secho(patient.description, bold=True)
        for call in patient.calls:
            if call.ordered:
                typer.echo(f"  {call.moment}:")
            for card, _ in call.cards:
                _print_card(card["indicator"], card["summary"], indent="    " if call.ordered else "  ")
            if not call.cards:
                typer.echo("    no card" if call.ordered else "  no card")


def _print_card(indicator: str, summary: str, indent: str) -> None:
    margin = len(f"{indent}{indicator}: ")
    lines = textwrap.wrap(summary, max(shutil.get_terminal_size().columns - margin, 30))
    typer.echo(f"{indent}{typer.style(indicator, _COLOURS[indicator])}: " + f"\n{' ' * margin}".join(lines))


def _print_signed_call(folder: Path, site_file: Path) -> None:
    _print_steps(
        f"Their requests are in {folder}. Start a service that trusts the test key:",
        f"ECG_CDS_CONFIG={_quoted(site_file)} \\",
        f"ECG_CDS_DATABASE_URL={shlex.quote(f'sqlite:///{folder}/test.db')} \\",
        f"ECG_CDS_PUBLIC_URL={_SERVE_URL} ecg-cds serve",
    )
    key_option = "" if folder == _REQUESTS else f" --requests {_quoted(folder)}"
    _print_steps(
        "Call it from a second terminal, with a new token each time:",
        f"url={_SERVE_URL}/cds-services/ecg-risk",
        f"curl $url --json @{_quoted(folder / 'stroke.ecg-risk.json')} \\",
        f'  -H "Authorization: Bearer $(ecg-cds demo{key_option} --token $url)"',
    )


def _print_steps(heading: str, *commands: str) -> None:
    typer.echo("\n  ".join((f"\n{heading}", *commands)))


def _quoted(path: Path) -> str:
    return shlex.quote(str(path))
