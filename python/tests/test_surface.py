"""All that Python programs may rely on, as a list that a change can't slip past."""

import inspect
import os
from pathlib import Path

import graphtap
from graphtap import _arguments

LIST = Path(__file__).parents[2] / "tests/fixtures/v2/python.txt"


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            options = getattr(_arguments, parameter.annotation.removeprefix("Unpack[").removesuffix("]"))
            yield from (f"{name} takes {keyword}=" for keyword in options.__annotations__)
        elif parameter.kind is parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name}="
        elif parameter.name != "self":
            yield f"{name} takes {parameter.name} at {place}"


def members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("graphtap")]
    names = {member for base in own for member in [*vars(base), *inspect.get_annotations(base)]}
    for member in (member for member in names if not member.startswith("_")):
        yield f"{name}.{member}"
        if inspect.isroutine(method := getattr(kind, member, None)):
            yield from parameters(f"{name}.{member}", method)


def surface():
    yield from parameters("Sampler", graphtap.Sampler)
    for name in graphtap.__all__:
        item = getattr(graphtap, name)
        yield name
        yield from (members if inspect.isclass(item) else parameters)(name, item)


def test_the_public_names_are_those_that_were_promised():
    found, promised = set(surface()), set(LIST.read_text().splitlines())
    assert not promised - found, "these were promised, and are gone or changed"
    if "GRAPHTAP_BLESS" in os.environ:
        LIST.write_text("".join(f"{line}\n" for line in sorted(found)))
    else:
        assert not found - promised, "to promise these for good, run this test with GRAPHTAP_BLESS=1"
