"""A small exact prover. Every `proved` and `refuted` in the ledger rests on this folder and SymPy."""
