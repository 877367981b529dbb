"""`python -m streamufl`."""

from streamufl.cli import main

if __name__ == "__main__":
    main()
