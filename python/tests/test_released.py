"""Whatever a program could name in release 0.2 is still there, and takes the same arguments.

Run as a script, this prints the API of the installed package, which is how the list was made.
"""

import dataclasses
import inspect
import pickle
from pathlib import Path

import flowtime
from flowtime import _options

RELEASED = Path(__file__).with_name("api-0.2.txt")
# Each stands for what the released default did, on every log that the release accepted.
NEW_DEFAULTS = {"flowtime.capacity(met='100%')": "flowtime.capacity(met=None)"}


def parameters(name, function):
    try:
        signature = inspect.signature(function)
    except ValueError:
        return
    for position, it in enumerate(signature.parameters.values()):
        default = "" if it.default is it.empty else f"={it.default!r}"
        if it.kind is it.KEYWORD_ONLY:
            yield f"{name}({it.name}{default})"
        elif it.kind is it.POSITIONAL_OR_KEYWORD and it.name != "self":
            yield f"{name}({position}: {it.name}{default})"
        elif it.kind is it.POSITIONAL_ONLY and it.name != "self":
            yield f"{name}({position}{default})"
        elif it.name != "self":
            yield f"{name}({'*' if it.kind is it.VAR_POSITIONAL else '**'})"


def members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("flowtime")]
    public = (base for base in kind.__mro__[1:] if base not in ours or is_exported(base))
    yield from (f"{name} is {base.__name__}" for base in public if base is not object)
    for base in ours:
        for member in {*vars(base), *inspect.get_annotations(base)}:
            if not member.startswith("_"):
                yield f"{name}.{member}"
                if callable(method := getattr(kind, member, None)):
                    yield from parameters(f"{name}.{member}", method)
    if dataclasses.is_dataclass(kind) or kind in (flowtime.Executor, flowtime.Pool):
        yield from parameters(name, kind)


def is_exported(kind):
    modules = [flowtime, flowtime.records]
    return any(getattr(module, kind.__name__, None) is kind for module in modules)


def api():
    lines = {f"option {name}" for name in _options.ReadOptions.__annotations__}
    for module in (flowtime, flowtime.records):
        for export in module.__all__:
            lines.add(name := f"{module.__name__}.{export}")
            if inspect.isclass(value := getattr(module, export)):
                lines.update(members(name, value))
            elif inspect.isfunction(value):
                lines.update(parameters(name, value))
    return lines


def test_nothing_is_gone_or_changed():
    released = {NEW_DEFAULTS.get(line, line) for line in RELEASED.read_text().splitlines()}
    assert len(released) > 500
    assert released - api() == set()


def test_no_released_function_needs_a_new_argument():
    released = set(RELEASED.read_text().splitlines())
    new = [line for line in api() - released if line.partition("(")[0] in released]
    assert [line for line in new if "=" not in line and "*" not in line] == []


def test_a_pickled_result_still_opens():
    jobs = flowtime.read({"release": [0, 9], "size": [1, 2]}, deadline_map={"*": 5})
    for result in [flowtime.compare(jobs, 1), flowtime.capacity(jobs)]:
        for name in ["what_if", "assumed_tiers", "ranked_by"]:
            result.pop(name, None)
        old = pickle.loads(pickle.dumps(result, protocol=0).replace(b"._rankings", b"._results"))
        assert (old.results, str(old), old.what_if) == (result.results, str(result), None)
        assert repr(old).startswith(f"<flowtime.{type(result).__name__}: ")


if __name__ == "__main__":
    print(*sorted(api()), sep="\n")
