"""Hashes, run folders, the ledger and signatures."""
