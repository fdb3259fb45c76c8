"""Keeps asyncfsm's own files off the numbers of standard input, output and error."""

import os


def fill_standard_descriptors() -> None:
    """Open the null device on each of the three that is closed, as by `2>&-` or in a daemon.

    Otherwise the next file opened takes its number. Whatever is printed then lands in that file,
    and libuv aborts the process when it closes such a descriptor.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
