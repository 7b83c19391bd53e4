"""Styles, the QGIS project, figures, the report and the PDF."""
