from dataclasses import fields
from typing import get_args, get_type_hints

import pytest

from asyncfsm import InputError, read_graph
from asyncfsm.query.read_options import ReadKeywords, ReadOptions


def test_the_keywords_are_the_fields_of_the_options():
    keywords, options = get_type_hints(ReadKeywords), get_type_hints(ReadOptions)
    assert list(keywords) == [field.name for field in fields(ReadOptions)]
    assert not ReadKeywords.__required_keys__
    for name, hint in keywords.items():
        assert {*(get_args(options[name]) or [options[name]]), type(None)} <= {*get_args(hint)}


def test_none_leaves_each_option_at_its_default():
    assert ReadOptions.from_fields(dict.fromkeys(ReadKeywords.__annotations__)) == ReadOptions()


def test_an_unknown_keyword_is_an_input_error():
    with pytest.raises(InputError, match="directed"):
        read_graph("example", direted=True)
