"""Whatever a release offered is still offered."""

import json

import pytest

import asyncfsm
from tests.released.observe_cli import flags_in
from tests.released.observe_python import exports, keywords, parameters
from tests.released.surface import HERE, RELEASES, assert_kept, observing


def surface_of(release):
    return json.loads((release / "surface.json").read_text())


@pytest.fixture(scope="module")
def observe(tmp_path_factory):
    with observing(tmp_path_factory.mktemp("surface")) as observe:
        yield observe


@pytest.mark.parametrize("area", sorted({area for each in RELEASES for area in surface_of(each)}))
def test_nothing_released_is_gone(observe, area):
    released = [fact for each in RELEASES for fact in surface_of(each).get(area, ())]
    assert_kept(released, observe(area))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_samples_used_every_released_request_field(release):
    surface = surface_of(release)
    stated = [fact.split() for fact in surface["schemas"] if fact.startswith("request ")]
    fields = [(words[1], words[3]) for words in stated if len(words) == 4 and words[3] != "token"]
    assert ("mine", "measure=fraction") in fields
    assert_kept([f"{op} takes {field}" for op, field in fields], surface["requests"])


def test_an_addition_passes_and_a_removal_fails(monkeypatch):
    released = surface_of(HERE / "0.1.0")["exports"]
    monkeypatch.setattr(asyncfsm, "novelty", lambda graph: None, raising=False)
    monkeypatch.setattr(asyncfsm, "__all__", [*asyncfsm.__all__, "novelty"])
    assert "__all__ has novelty" in exports(None, None)
    assert_kept(released, exports(None, None))

    asyncfsm.__all__.remove("stream")
    with pytest.raises(AssertionError, match="__all__ has stream"):
        assert_kept(released, exports(None, None))


@pytest.mark.parametrize(
    ("later", "lost"),
    [
        (lambda graph, limit=1, more=0, *, top=None, lazy=False: None, None),
        (lambda graph, limit=1: None, "takes top"),
        (lambda graph, limit=2, **options: None, "default limit=1"),
        (lambda graph, limit, **options: None, "default limit=1"),
        (lambda graph, *, limit=1, **options: None, "limit in place 1"),
        (lambda source, limit=1, **options: None, "keyword graph"),
    ],
)
def test_a_call_may_become_typed_but_not_narrower(later, lost):
    def facts(call):
        return [*parameters("f", call), *keywords("f", lambda **kw: call(0, 1, **kw), {"top": 3})]

    released = facts(lambda graph, limit=1, **options: None)
    if lost is None:
        assert_kept(released, facts(later))
    else:
        with pytest.raises(AssertionError, match=lost):
            assert_kept(released, facts(later))


def test_flags_are_read_from_either_style_of_help():
    before_3_13 = "  -s N, --min-support N\n  --plan on|off  sample\n  --lazy   stop --soon\n"
    since = "  -s, --min-support N  least\n  --plan {on,off}\n  --lazy\n"
    assert list(flags_in("mine", since)) == list(flags_in("mine", before_3_13))
    assert list(flags_in("mine", since)) == [
        "mine -s VALUE",
        "mine --min-support VALUE",
        "mine -s is short for --min-support",
        "mine --plan VALUE",
        "mine --plan on",
        "mine --plan off",
        "mine --lazy",
    ]
