"""Running a method to a result: `solve`, the loop, its stopping rules and what it returns."""
