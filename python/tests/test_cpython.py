"""CPython's own tests of `ThreadPoolExecutor`, run where they are installed, against `Executor`.

On Debian they are in libpython3.11-testsuite. Run as a script, this file is the test runner.
"""

import concurrent.futures
import importlib
import re
import subprocess
import sys
import unittest

# This is run here, and at the start of each program that a test starts.
STAND_IN = """
import concurrent.futures, flowtime
class ThreadPoolExecutor(flowtime.Executor):
    # Private attributes that the tests read.
    _threads = property(lambda self: self._pool.threads[:-1])
    _broken = property(lambda self: self._pool.broken)
    def __init__(self, max_workers=None, **options):
        super().__init__(max_workers=max_workers, **options)
concurrent.futures.ThreadPoolExecutor = ThreadPoolExecutor
"""
NOT_APPLICABLE = {
    "test_threads_terminate": "it counts on threads being started only as they are needed",
    "test_idle_thread_reuse": "the same",
    "test_thread_names_default": "it wants threads named after ThreadPoolExecutor",
}


def test_cpythons_checks():
    line = [sys.executable, __file__]
    done = subprocess.run(line, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    ran = int(re.search(r"^Ran (\d+) tests", done.stderr, re.MULTILINE)[1])
    assert ran - done.stderr.count("... skipped") >= 35


def each(suite):
    for test in suite:
        yield from each(test) if isinstance(test, unittest.TestSuite) else [test]


def main():
    from test.support import script_helper

    exec(STAND_IN, {})
    start = script_helper.assert_python_ok
    script_helper.assert_python_ok = lambda flag, code, **it: start(flag, STAND_IN + code, **it)
    module = importlib.import_module("test.test_concurrent_futures")
    tests = [
        test
        for test in each(unittest.defaultTestLoader.loadTestsFromModule(module))
        if getattr(test, "executor_type", None) is concurrent.futures.ThreadPoolExecutor
        and test.id().rpartition(".")[2] not in NOT_APPLICABLE
    ]
    return not unittest.TextTestRunner(verbosity=2).run(unittest.TestSuite(tests)).wasSuccessful()


if __name__ == "__main__":
    sys.exit(main())
