"""``python -m ameskit``."""

from ameskit.cli import main

if __name__ == "__main__":
    main()
