"""What `jit` asks of Numba through options that Numba does not document."""

import os
import subprocess
import sys
import threading
from textwrap import dedent

import numpy as np
import pytest
from numba.core.errors import NumbaError

from linkstream.runtime.jit import inlined, kernel, routine

HEADER = "import numpy as np\nfrom linkstream.runtime.jit import inlined, kernel, routine\n"


@pytest.fixture
def python(tmp_path):
    """Writes the given modules of a package `toy`, and runs `code` in a process of its own."""
    (tmp_path / "toy").mkdir()
    inherited = {name: value for name, value in os.environ.items() if "NUMBA" not in name}

    def run(code, environment=None, **modules):
        for name, source in modules.items():
            (tmp_path / "toy" / f"{name}.py").write_text(HEADER + dedent(source))
        done = subprocess.run(
            [sys.executable, "-B", "-c", dedent(code)],
            cwd=tmp_path,
            env=inherited | (environment or {}),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


@pytest.mark.parametrize("decorator", [routine, inlined])
def test_only_a_kernel_may_allocate(decorator):
    def total(count):
        return np.ones(count).sum()

    callee = decorator(total)
    with pytest.raises(NumbaError, match="NRT"):
        kernel(lambda count: callee(count))(3)
    assert kernel(total)(3) == 3


def test_dividing_by_zero_gives_infinity_in_all_three():
    @inlined
    def inner(zero):
        return 1 / zero

    @routine
    def middle(zero):
        return inner(zero), -1 / zero

    @kernel
    def outer(zero):
        return (*middle(zero), 2 / zero)

    assert outer(0.0) == (np.inf, -np.inf, np.inf)


def test_python_runs_while_a_kernel_does():
    @kernel
    def wait_for_answer(flags, noise):
        flags[0] = 1
        for _ in range(20_000):  # a few seconds, if no answer can come
            if flags[1]:
                return
            flags[2] += np.sort(noise)[0]
        flags[0] = -1

    flags = np.zeros(3)
    noise = np.random.default_rng(1).random(5000)
    thread = threading.Thread(target=wait_for_answer, args=(flags, noise))
    thread.start()
    while thread.is_alive() and not flags[0]:
        thread.join(0.001)
    flags[1] = 1
    thread.join()
    assert flags[0] == 1


READS = """
    @inlined
    def in_inlined(values, at):
        return values[at]

    @routine
    def in_routine(values, at):
        return values[at]

    @routine
    def through_routine(values, at):
        return in_inlined(values, at)

    @kernel
    def read(values, where, at):
        if where == 0:
            return values[at]
        return in_routine(values, at) if where == 1 else through_routine(values, at)
"""
READ_PAST_THE_END = """
    import numpy as np
    from toy.reads import read
    for where in range(3):
        try:
            print(read(np.arange(9)[:4], where, 5))
        except IndexError:
            print("caught")
"""


@pytest.mark.slow
def test_bounds_checks_reach_all_three_even_beside_an_unchecked_cache(python):
    assert python(READ_PAST_THE_END, reads=READS).stdout.split() == ["5"] * 3
    assert python(READ_PAST_THE_END, {"NUMBA_BOUNDSCHECK": "1"}).stdout.split() == ["caught"] * 3


@pytest.mark.slow
def test_the_cache_serves_until_anything_that_a_kernel_reaches_is_edited(python):
    code = "from toy.main import answer; print(answer(), len(answer.stats.cache_hits))"
    main = """
        from toy import distant
        from toy.near import near
        from toy.settings import HUNDREDS

        @kernel
        def answer():
            return 100 * HUNDREDS + 10 * near() + distant.far()
    """
    callee = "@routine\ndef {}():\n    return {}".format
    first = {"near": callee("near", 1), "distant": callee("far", 1), "settings": "HUNDREDS = 1"}
    assert python(code, main=main, **first).stdout == "111 0\n"
    assert python(code, settings="HUNDREDS = 1\nUNUSED = 2").stdout == "111 1\n"
    assert python(code, near=callee("near", 2)).stdout == "121 0\n"
    assert python(code, distant=callee("far", 2)).stdout == "122 0\n"
    assert python(code, settings="HUNDREDS = 2").stdout == "222 0\n"


@pytest.mark.slow
def test_with_nowhere_to_cache_kernels_still_run_and_one_warning_names_the_remedy(python, tmp_path):
    # A file in the place of each folder stops root too, which permissions would not.
    for blocked in ("toy/__pycache__", "home"):
        (tmp_path / blocked).touch()
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    source = "@kernel\ndef one():\n    return 1\n@kernel\ndef two():\n    return 2"
    code = "from toy.main import one, two; print(one() + two())"
    done = python(code, homeless, main=source)
    assert (done.stdout, done.stderr.count("NUMBA_CACHE_DIR")) == ("3\n", 1)
    assert python(code, homeless | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}).stderr == ""
    assert list(tmp_path.glob("kernels/*/main.one*"))


def test_what_a_kernel_had_numba_compile_still_serves_other_functions(python):
    """Numba keeps its own `np.full`, which is then private, and not linked to what it calls."""
    code = """
        import numba
        import numpy as np
        from linkstream.runtime.jit import kernel

        def last(count):
            return np.full(count, count / 2)[-1]

        print(kernel(last)(3), numba.njit(last)(4))
    """
    assert python(code).stdout.split() == ["1.5", "2.0"]


@pytest.mark.slow
def test_the_warm_up_leaves_no_kernel_for_an_update_to_compile():
    code = """
        import sys
        from linkstream.engine import compile_kernels

        compile_kernels()
        for module in [one for name, one in sys.modules.items() if name.startswith("linkstream.")]:
            for name, one in vars(module).items():
                if hasattr(one, "py_func") and one.targetoptions["_nrt"] and not one.signatures:
                    print(name)
    """
    done = subprocess.run([sys.executable, "-c", dedent(code)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.split()) <= {
        "new_table",
        "member_at",
        "_grown",
    }  # only kernels call them
