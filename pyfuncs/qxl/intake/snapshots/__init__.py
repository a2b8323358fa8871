"""Lists of those in force, and of those who left, made into lives."""
