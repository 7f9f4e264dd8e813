"""explorer.html: one offline page on which a reader chooses among the figures that the rules let through."""
