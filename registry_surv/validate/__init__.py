"""Record schemas, the SQL checks made from them, and exclusions."""
