"""From bytes to cells: encodings, delimiters, workbooks, and how a number or a month is written."""
