"""Maps and charts, drawn with matplotlib for the report, the PDF and `lmap.figures`."""
