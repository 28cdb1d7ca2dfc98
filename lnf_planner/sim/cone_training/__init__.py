"""Train the cone detector's network on rendered pictures. No photograph is used.

The pictures show cones of many shapes, bands and lights, among barrels, signs and clutter in
the same colours. To teach it another kind of cone, change `sprites.py` or the colours in
`textures.py`, and train again. A colour outside red to yellow also needs `_PAINT` in
`perception/cone_detector.py` widened.

Install the `train` extra, and run ``python -m lnf_planner.sim.cone_training FILE``, where FILE
is lnf_planner/perception/cone_network.onnx. This takes about ten minutes of one core that has
bfloat16 instructions, and 4 GB of memory.
"""
