"""`python -m dbviz` is the `dbviz` command."""

from dbviz.cli import main

main()
