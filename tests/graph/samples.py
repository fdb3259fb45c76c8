"""One small graph in every format."""

LABELS = {"1": "Café", "2": "Rail station", "3": "Café", "10": None}
EDGES = {("1", "2", "near"), ("2", "3", "next to"), ("1", "3", None), ("10", "3", "near")}

LG = """t # 0
v 1 Café
v 2 "Rail station"
v 3 Café
v 10
e 1 2 near
e 2 3 "next to"
e 1 3
e 3 10 near
"""
EDGE_TABLE = "source,target,label\n1,2,near\n2,3,next to\n1,3,\n3,10,near\n"
VERTEX_TABLE = "id,label\n1,Café\n2,Rail station\n3,Café\n10,\n"
NEO4J = """"_id","_labels","label","start","_start","_end","_type","since"
"1",":Café","x","1999",,,,
"2",":Rail station","y","",,,,
"3",":Café","z","",,,,
"10","","w","",,,,
,,,,"1","2","near","2001"
,,,,"2","3","next to",""
,,,,"1","3","",""
,,,,"3","10","near",""
"""
GRAPHML = """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="node" attr.name="label"><default>Café</default></key>
  <key id="d1" for="edge" attr.name="type"/>
  <graph edgedefault="undirected">
    <edge source="1" target="2"><data key="d1">near</data></edge>
    <node id="1"/>
    <node id="2"><data key="d0">Rail&#32;station</data></node>
    <node id="3"/>
    <node id="10"><data key="d0"/></node>
    <edge source="2" target="3"><data key="d1"> next to </data></edge>
    <edge source="1" target="3"/>
    <edge source="3" target="10"><data key="d1">near</data></edge>
  </graph>
</graphml>
"""
POINTS = "id,lat,lon,category\na,51.5,-0.1,Café\nb,51.501,-0.1,Bank\nc,51.6,-0.1,Café\n"
