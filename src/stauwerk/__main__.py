"""`python -m stauwerk`."""

from stauwerk.cli.app import main

main()
