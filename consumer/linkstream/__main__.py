"""`python -m linkstream` is the `linkstream` command."""

from linkstream.cli import main

if __name__ == "__main__":
    main()
