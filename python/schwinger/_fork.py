"""Whether this process is a forked child. Such a child has none of its parent's OpenMP threads, and
would wait for them for ever. The package imports this at once, before it loads the library."""

import os

FORKED_WITHOUT_EXEC = 0x40  # among the flags of a process in Linux


def _was_forked() -> bool:
    try:
        with open("/proc/self/stat", "rb") as status:
            return bool(int(status.read().rpartition(b")")[2].split()[6]) & FORKED_WITHOUT_EXEC)
    except OSError:
        return False


def _note_fork() -> None:
    global is_child
    is_child = True


is_child = _was_forked()
os.register_at_fork(after_in_child=_note_fork)
