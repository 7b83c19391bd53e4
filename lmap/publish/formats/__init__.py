"""The file formats of GIS programs, each written from a legend or a rendered layer."""
