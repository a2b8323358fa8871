"""Lee and Carter's family of models: `surface` states them, `fitting` fits them and `forecast` projects them."""
