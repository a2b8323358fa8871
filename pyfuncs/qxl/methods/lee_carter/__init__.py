"""Lee and Carter's models: `surface` states them, `fitting` fits them and `forecast` projects them."""
