"""Behind the package's own names: convert, check, delegate. Also design.json and the design folder."""
