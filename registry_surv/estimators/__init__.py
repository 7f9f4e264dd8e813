"""Life tables, curves and tests from small frames and arrays. No I/O."""
