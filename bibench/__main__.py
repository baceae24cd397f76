"""Lets `python -m bibench` do what the `bibench` command does."""

from bibench.cli import main

if __name__ == "__main__":
    main()
