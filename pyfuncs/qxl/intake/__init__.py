"""Cells and files become lives, experience and tables. All guessing and complaining about input is here."""
