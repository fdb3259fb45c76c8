"""The measures of support."""

from asyncfsm.query.fields import Choice

MEASURE = Choice(("mni", "fraction"))
