"""`python -m benders` is the `benders` command."""

from benders.cli.main import main

if __name__ == "__main__":
    main(prog_name="benders")
