"""`python -m asyncfsm`."""

from asyncfsm.cli import main

main()
