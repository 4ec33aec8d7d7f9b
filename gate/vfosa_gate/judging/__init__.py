"""From replies to verdicts: replaying each step, testing the draws, naming the mistake."""
