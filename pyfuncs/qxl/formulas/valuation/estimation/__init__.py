"""`ESTIMATION_RISK`: `tables` draws the tables, `measures` values on them, and `risk` is the formula."""
