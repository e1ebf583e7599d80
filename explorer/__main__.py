"""`python -m explorer` is `oos-explorer`."""

from explorer.cli import main

main()
