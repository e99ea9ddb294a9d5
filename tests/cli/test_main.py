import logging
import subprocess
import sys
from importlib.metadata import version

import pytest

from iongauge.cells.load import BUILT_IN
from iongauge.cli import console
from iongauge.cli.main import COMMANDS


def test_help_imports_nothing_heavy():
    # The one test that needs a process of its own: this one has imported everything.
    program = (
        "import sys; from iongauge.cli.main import main, COMMANDS\n"
        "assert not any(main([name, '--help']) for name in COMMANDS)\n"
        "print(*sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", program], check=True, capture_output=True, text=True)
    modules = set(printed.stdout.splitlines()[-1].split())
    assert "typer" in modules
    assert not modules & {"numba", "scipy", "polars", "matplotlib", "jinja2", "bpx", "casadi"}


def test_help_lists_every_command(cli):
    status, out, _ = cli("--help")
    assert status == 0
    assert all(f"\n  {name} " in out for name in COMMANDS)


def test_version(cli):
    assert cli("--version") == (0, f"iongauge {version('iongauge')}\n", "")


def test_cells_lists_the_built_in_ones(cli):
    status, out, _ = cli("cells")
    assert status == 0
    assert all(f"\n{name} " in out for name in BUILT_IN)


@pytest.mark.parametrize(
    ("words", "cause"),
    [("simulte", "simulte"), ("simulate --out a.csv", "--cell"), ("study --out a --seed x", "--seed")],
)
def test_a_malformed_command_line_is_bad_input(cli, words, cause):
    status, out, err = cli(words)
    assert (status, out) == (2, "")
    assert cause in err.splitlines()[-1]


def test_an_interrupt_gives_130_and_no_file(cli, monkeypatch, tmp_path):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("iongauge.simulate", interrupted)
    assert cli("simulate --cell lg-m50 --model rom --out a.csv --step", "Rest for 1 s").status == 130
    assert not list(tmp_path.iterdir())


def test_a_users_text_is_neither_markup_nor_a_terminal_command(refusal):
    message = refusal("estimate log.csv --out a.csv --cell", "[/red]:smile:\x1b[2J\n.json")
    assert r"[/red]:smile:\x1b[2J\n.json" in message


def test_tables_show_text_as_it_is(cli, capsys):
    console.table([("[bold]a", "[/b]")])
    assert capsys.readouterr().out.split() == ["[bold]a", "[/b]"]


def test_the_librarys_messages_go_to_stderr_once(cli, capsys):
    cli("--version")
    with console.library_messages():
        logging.getLogger("iongauge").warning("Compiling %s", "[x]")
    assert capsys.readouterr() == ("", "Compiling [x]\n")


def test_progress_goes_to_stderr(cli, capsys, monkeypatch):
    monkeypatch.setattr(console, "_LINE_INTERVAL", 0.0)
    with console.progress("Working") as report:
        report(0.25)
    assert capsys.readouterr() == ("", "Working: 25 %\n")


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    from rich.console import Console

    terminal = Console(stderr=True, force_terminal=True, force_interactive=True, _environ={})
    monkeypatch.setattr(console, "_console", lambda stderr: terminal)
    with console.progress("Working") as report:
        report(0.25)
    out, err = capsys.readouterr()
    assert out == ""
    assert "━" in err and "25%" in err
