"""From the words of a command line to the command and its arguments."""

import argparse
import sys
from importlib import import_module
from typing import Any, NoReturn

from .._version import __version__
from ..errors import InputError, unknown

_COMMANDS = ("models", "equilibria", "analyse", "diagram", "show", "dynamics", "portrait", "convert")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print("contlib", __version__)
        parser.exit()


def parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(prog="contlib", description="Bifurcation diagrams from the equations alone.")
    parser.epilog = "Try: contlib diagram harvested_food_web --vary k=0:3 --plot web.png"
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    for name in _COMMANDS:
        import_module(f"{__package__}.{name}").register(commands)
    if not words:
        parser.print_help(sys.stderr)
        return argparse.Namespace(command=None, run=lambda _: 2)
    if not words[0].startswith("-") and words[0] not in commands.choices:
        raise unknown("command", words[0], commands.choices)
    args, extra = parser.parse_known_args(words)
    command = commands.choices.get(args.command, parser)
    if flags := [word.partition("=")[0] for word in extra if word.startswith("--")]:
        raise unknown("option", flags[0], [flag for action in command._actions for flag in action.option_strings])
    if extra or args.command is None:
        command.error(f"unexpected argument '{extra[0]}'" if extra else "a command is required")
    return args
