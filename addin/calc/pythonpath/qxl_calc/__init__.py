"""qxl inside LibreOffice. It uses the standard library alone, and runs on Python 3.8 and later."""
