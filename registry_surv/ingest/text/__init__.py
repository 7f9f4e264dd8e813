"""Tables of text: decoding and splitting lines, and telling the header, the data and the footer apart."""
