"""The experiments of Section 6, with each of the paper's statements about them as a computed row."""
