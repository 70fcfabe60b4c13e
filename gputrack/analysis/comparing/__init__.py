"""How alike calls are, and which types they fall into."""
