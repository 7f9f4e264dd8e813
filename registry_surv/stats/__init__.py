"""Statistics on arrays, for any kind of analysis. Nothing here reads or writes."""
