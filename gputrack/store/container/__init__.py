"""What every store shares: where it lies, its marks and ledger, and whose files are whose."""
