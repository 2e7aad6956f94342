"""Run hostile problems and count the verdicts: ``python -m tests.hostile COUNT``.

Problems run in a child process, which is replaced when it dies or overruns the time limit. "declined" is
a true report of failure where that is allowed, "missed" one where a solution or a diagnosis was due. The
exit status is 1 after any crash, hang, crossed bound, certificate at odds with its result, or false success.
"""

import argparse
import multiprocessing
import sys
import traceback
from collections import Counter

from tests.hostile.routines import FAULTS, GENERATORS, VERDICTS, seed_of, verdict


def _serve(connection, parents_end):
    parents_end.close()  # or this process would outlive a parent that was killed
    connection.send("ready")
    while job := connection.recv():
        try:
            connection.send(verdict(*job))
        except Exception:
            connection.send((traceback.format_exc(limit=-1).strip(), "crash"))


class Worker:
    def __init__(self, seconds):
        self.seconds, self.process = seconds, None

    def run(self, routine, number):
        if self.process is None:
            self.connection, theirs = multiprocessing.Pipe()
            self.process = multiprocessing.Process(target=_serve, args=(theirs, self.connection), daemon=True)
            self.process.start()
            theirs.close()
            self.connection.recv()
        self.connection.send((routine, number))
        try:
            if self.connection.poll(self.seconds):
                return self.connection.recv()
            found = f"over {self.seconds} s", "hang"
        except (EOFError, ConnectionError):
            found = "the process died", "crash"
        self.stop()
        return found

    def stop(self):
        if self.process is not None:
            self.process.kill()
            self.process.join()
            self.process = None


def _print_table(counts, routines):
    print(f"{'':22}" + "".join(f"{name:>16}" for name in VERDICTS))
    for label, rows in [*((routine, [routine]) for routine in routines), ("all", routines)]:
        print(f"{label:22}" + "".join(f"{sum(counts[row, name] for row in rows):16}" for name in VERDICTS))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.hostile", description=__doc__)
    parser.add_argument("count", type=int, help="the number of problems, shared evenly among the routines")
    parser.add_argument("--routines", nargs="+", choices=list(GENERATORS), default=list(GENERATORS))
    parser.add_argument("--first", type=int, default=0, help="the number of each routine's first problem")
    parser.add_argument("--seconds", type=float, default=30, help="the time limit for one problem")
    parser.add_argument("--misses", action="store_true", help="list the missed problems too")
    arguments = parser.parse_args()
    routines, counts, worker = arguments.routines, Counter(), Worker(arguments.seconds)
    for k in range(arguments.count):
        routine, number = routines[k % len(routines)], arguments.first + k // len(routines)
        trouble, found = worker.run(routine, number)
        counts[routine, found] += 1
        if found in FAULTS or (found == "missed" and arguments.misses):
            replay = f"{GENERATORS[routine].__name__}.verdict({seed_of(routine, number)})"
            print(f"{found}: {routine}, {trouble}: {replay}", flush=True)
    worker.stop()
    _print_table(counts, routines)
    return int(any(found in FAULTS for _, found in counts))


if __name__ == "__main__":
    sys.exit(main())
