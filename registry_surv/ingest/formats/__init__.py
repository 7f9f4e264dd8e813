"""One reader for each format of file. Each returns a `SourceFile`."""
