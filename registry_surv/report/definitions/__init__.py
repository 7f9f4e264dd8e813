"""What datapackage.json says of how each figure is defined, so that another registry's can be told alike or not."""
