"""``python -m epiloom``."""

from epiloom.cli import main

if __name__ == "__main__":
    main()
