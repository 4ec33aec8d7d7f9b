"""Monte-Carlo checks of the rates in Theorems 12–14 and 25–27."""
