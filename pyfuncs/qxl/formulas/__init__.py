"""The public functions, a module or package for each chapter, and the registry that they are declared in."""
