"""LibreOffice Calc: finding it, and building and installing the extension whose sources are in addin/calc."""
