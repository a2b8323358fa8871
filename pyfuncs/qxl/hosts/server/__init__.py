"""The formulas over HTTP, on this machine alone. Calc's extension calls them here, and so can a script."""
