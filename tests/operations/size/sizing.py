"""The operation that answers a `SizeQuery`."""

import orjson


class Sizing:
    def __init__(self, graph, query):
        self.times = query.times

    def working_bytes(self):
        return 0

    async def run(self, share, output, resume):
        size = self.times * await share.run(vertex_count)
        output.add("size", [orjson.dumps({"id": "vertices", "size": size})])

    def progress(self):
        return {}

    def summary(self):
        return {}

    def checkpoint(self):
        return None


def vertex_count(workspace):
    return workspace.graph.vertex_count
