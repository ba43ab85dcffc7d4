"""The ``eriwsta`` command."""

import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor

from ..scans import SeveralSeries
from . import info_command, restore_command
from .arguments import parse
from .console import say

_COMMANDS = {"restore": restore_command, "info": info_command}
_HELP = """\
usage: eriwsta [streamlit's flags]
       eriwsta restore INPUT -o OUTPUT [options]
       eriwsta info INPUT

Restore blurred, noisy CT images. For teaching and research, not for diagnosis.

  eriwsta           open the dashboard; flags such as --server.port 8600 go to Streamlit
  eriwsta restore   restore a file, a series or a study; see eriwsta restore --help
  eriwsta info      list the series in an input, with their size, spacing and units
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``eriwsta restore`` or ``eriwsta info``, or else open the dashboard, and return the exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if arguments[:1] in (["-h"], ["--help"], ["help"]):
        print(_HELP, end="")
        return 0
    if not arguments or arguments[0].startswith("-"):
        from ..launcher import launch

        return launch(arguments)
    if (command := _COMMANDS.get(arguments[0])) is None:
        say(f"error: {arguments[0]!r} is not a command or a flag.\n\n{_HELP.rstrip()}")
        return 2
    try:
        return command.run(parse(command.parser(), arguments[1:]))
    except SeveralSeries as error:
        each = ", or restore them all with --each" * (command is restore_command)
        say(f"error: {error}\nName one with --series, as in --series {error.choices[0].value}{each}")
    except (ValueError, OSError, MemoryError, BrokenExecutor) as error:
        say(f"error: {str(error) or 'There is not enough memory.'}")
    except KeyboardInterrupt:
        say("Interrupted." + " The same command carries on from what is done." * (command is restore_command))
        return 130
    return 2
