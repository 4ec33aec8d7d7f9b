"""What is proved: a small kernel, the paper's claims on it, and the ledger of their statuses."""
