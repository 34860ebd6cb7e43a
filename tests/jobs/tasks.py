"""Work for the worker, which must be able to import it."""

import os
import time

from hlr_explorer.errors import InputError


def count(up_to, report):
    print("This must not get among the messages.")
    for number in range(up_to):
        report(number)
    return os.getpid()


def chatter(report):
    while True:
        report(os.getpid())
        time.sleep(0.01)


def spin(report):
    report(os.getpid())
    while True:
        pass


def refuse(report):
    raise InputError("No such column.")


def exhaust_memory(report):
    raise MemoryError


def compile_something(report):
    import numba

    report(os.getpid())
    numba.njit(lambda: 1)()
    time.sleep(60)
