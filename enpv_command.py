"""Start the `enpv` command. Unlike `cli`, this module has a name that no user's file will take."""

import sys


def main() -> None:
    try:
        from enpv.name_clashes import EVERY, refuse_clashes

        refuse_clashes(EVERY if "serve" in sys.argv[1:2] else ["cli"])
    except ImportError as error:
        if error.name != "enpv":
            raise
        print(error, file=sys.stderr)
        sys.exit(2)
    from cli.main import main as command

    command()
