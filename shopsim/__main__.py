"""`python -m shopsim` is the `shopsim` command."""

from shopsim.cli.app import main

if __name__ == "__main__":
    main()
