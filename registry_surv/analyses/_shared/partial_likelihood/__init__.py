"""Cox's model, as the kinds that rest on it set it up."""
