"""``python -m heliometry``."""

from heliometry.cli import main

if __name__ == "__main__":
    main()
