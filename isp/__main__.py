"""`python -m isp` is the `isp` command."""

from isp.cli.main import main

if __name__ == "__main__":
    main()
