"""lmap inside QGIS and ArcGIS Pro. Both follow from the settings, and compute nothing.

description.py, packaging.py, portable.py and pins.py run in lmap. The rest is copied into the
plugins, runs in the GIS's own Python (3.9 or later), and imports neither lmap nor its libraries.
"""
