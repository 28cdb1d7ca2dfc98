"""What the report, the live page and the editor share: the top view, and the server.

The top view is drawn by Leaflet, which comes from the PyPI package XStatic-Leaflet. There is no
build step: `document.py` joins a page's files into one document. Python works out all that a
page says, in `report/status.py` and `report/english.py`, and the scripts show it.
"""
