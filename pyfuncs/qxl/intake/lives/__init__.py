"""From the rows of a policy extract to the lives studied, accounting for every row."""
