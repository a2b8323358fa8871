"""A module for each command or family of commands. Each adds its own to `app` when it is imported.

All are imported at every start, so each imports what is slow only when it runs.
"""
