"""The report: its contents are composed once, then set as a web page and as a PDF."""
