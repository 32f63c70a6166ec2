"""Reading versions: finding one, its addresses and its files."""
