"""Observes the Python calls and the objects that they return."""

import asyncio
import dataclasses
import inspect
from functools import partial

import networkx

import asyncfsm
from tests.released import samples
from tests.released.objects import result_objects
from tests.released.samples import QUERIES, RESOURCES, names_in
from tests.released.server import HOST

# Names with an underscore that callers rely on through syntax, or through Jupyter.
SPECIAL = (
    *("__iter__", "__next__", "__enter__", "__exit__", "__await__"),
    *("__aiter__", "__anext__", "__aenter__", "__aexit__", "_repr_svg_"),
)
PLAIN = (bool, int, float, str, type(None))


def parameters(name, call):
    """The place of each parameter, whether it can be named, and its default."""
    for place, parameter in enumerate(inspect.signature(call).parameters.values()):
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield f"{name} has {parameter.name} in place {place}"
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            yield f"{name} has the keyword {parameter.name}"
        if isinstance(parameter.default, PLAIN):
            yield f"{name} has the default {parameter.name}={parameter.default!r}"


def members(name, value):
    """The attributes of an object, and the parameters of its methods."""
    for member in dir(value):
        # A generator's gi_ attributes belong to the interpreter.
        if member in SPECIAL or not member.startswith(("_", "gi_")):
            attribute = getattr(value, member)
            yield f"{name}.{member}"
            is_method = inspect.isfunction(attribute) or inspect.ismethod(attribute)
            if (is_method or isinstance(attribute, partial)) and member not in SPECIAL:
                yield from parameters(f"{name}.{member}", attribute)


def refusal(call, options):
    """What the call raises, if anything. A run that it returns is never started."""
    try:
        returned = call(**options)
        if inspect.iscoroutine(returned):
            asyncio.run(returned)
    except Exception as error:
        return error
    return None


def keywords(name, call, options):
    """Tries keywords, because a signature with `**options` does not show them.

    A keyword that is taken and then dropped would pass that trial. So each is also given a value
    that nothing takes, and the refusal shows that the value was looked at.
    """
    if error := refusal(call, options):
        print(f"{name} with {options}: {error!r}")
        return
    yield from (f"{name} takes {keyword}" for keyword in names_in(options))
    for keyword in (*options, "no_such_keyword"):
        error = refusal(call, options | {keyword: object()})
        if isinstance(error, asyncfsm.InputError) and keyword in str(error):
            yield f"{name} raises InputError for a bad {keyword}"


def exports(_files, _server):
    for name in asyncfsm.__all__:
        value = getattr(asyncfsm, name)
        yield f"__all__ has {name}"
        if not inspect.isclass(value):
            yield from parameters(name, value)
        elif issubclass(value, Exception):
            yield from (f"{name} derives from {base.__name__}" for base in value.__mro__[1:])
            yield from parameters(name, value)
            yield f"{name}.code is {value('message').code} by default"
    yield from parameters("PartialEmbeddings", asyncfsm.PartialEmbeddings)


def calls(files, _server):
    for file, options in samples.READINGS.items():
        read = partial(asyncfsm.read_graph, files / file)
        yield from keywords("read_graph", read, samples.located(options, files))
    with asyncfsm.read_graph(files / "stars.lg") as graph:
        for name, queries in (QUERIES | {"stream": QUERIES["mine"]}).items():
            call = partial(getattr(asyncfsm, name), graph)
            for query in queries:
                yield from keywords(name, call, query | RESOURCES)
            # `info` runs at once, and would take seconds to start a cluster.
            cluster = None if name == "info" else "local:1"
            yield from keywords(name, call, queries[0] | {"cluster": cluster})
        options = {"induced": True, "same_label": "a,c", "different_labels": "a,b"}
        options |= {"parts": [[0, 1], [1, 2]], "batch_size": 2}
        call = partial(asyncfsm.PartialEmbeddings, graph, samples.PATH)
        yield from keywords("PartialEmbeddings", call, options)
    call = partial(asyncfsm.Graph.from_arrays, [0], [1])
    options = {"edge_labels": ["to"], "vertex_ids": [0, 1], "vertex_labels": ["A", "B"]}
    yield from keywords("Graph.from_arrays", call, options | {"directed": True})
    call = partial(asyncfsm.Graph.from_networkx, networkx.path_graph(2))
    yield from keywords("Graph.from_networkx", call, {"label": None, "edge_label": None})


def results(files, _server):
    for name, value in result_objects(files).items():
        yield from members(name, value)
        if dataclasses.is_dataclass(value):
            yield from (f"asdict({name}) has {field}" for field in dataclasses.asdict(value))
        if isinstance(value, tuple):
            yield f"{name} unpacks as {', '.join(value._fields)}"
    with asyncfsm.read_graph(files / "stars.lg") as graph:
        yield from members("Graph", graph)
        yield from members("PartialEmbeddings", asyncfsm.PartialEmbeddings(graph, samples.PATH))
        for name in ("mine", "match", "count", "estimate"):
            run = getattr(asyncfsm, name)(graph, **QUERIES[name][0], **RESOURCES)
            yield from (f"{name}() yields {type(result).__name__}" for result in run)
            yield from members(f"{name}()", run)
            yield from (f"{name}().prediction has {key}" for key in getattr(run, "prediction", ()))
        yield from asyncio.run(_streamed(graph))


async def _streamed(graph):
    async with asyncfsm.stream(graph, top=1, **RESOURCES) as patterns:
        facts = [f"stream() yields {type(result).__name__}" async for result in patterns]
        return [*facts, *members("stream()", patterns)]


def client(files, server):
    async def call(method, file, **options):
        async with asyncfsm.connect(HOST, server.port) as connected:
            return await getattr(connected, method)(file, **options)

    for method, op in ({op: op for op in QUERIES} | {"stream": "mine"}).items():
        durable = "stars.lg", QUERIES[op][0] | {"detach": True, "linger": 5}
        for file, options in (*samples.questions(op), durable):
            yield from keywords(f"client.{method}", partial(call, method, file), options)
    yield from asyncio.run(_client_members(files, server))


async def _client_members(files, server):
    async with asyncfsm.connect(host=HOST, port=server.port, token=None) as connected:
        facts = list(members("client", connected))
        async with connected.estimate("stars.lg", min_support=3) as job:
            facts += [f"client.estimate() yields {type(each).__name__}" async for each in job]
        facts += members("RemoteJob", job)
        facts += [f"RemoteJob.prediction has {key}" for key in job.prediction]
        answers = {
            "watch": await connected.watch(job.job, after=1),
            "jobs": await connected.jobs(),
            "graphs": await connected.graphs(),
            "cancel": [await connected.cancel(job.job)],
            "info": [await connected.info("stars.lg")],
        }
        for method, answer in answers.items():
            facts += [f"client.{method}() gives {type(each).__name__}" for each in answer]
        with asyncfsm.read_graph(files / "stars.lg") as graph:
            for kind, source in {"Path": files / "stars.lg", "Graph": graph}.items():
                if await connected.mine(source, top=1):
                    facts.append(f"client.mine takes a {kind}")
    return facts
