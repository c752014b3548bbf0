"""``python -m stopline``."""

from stopline.cli import main

if __name__ == "__main__":
    main()
