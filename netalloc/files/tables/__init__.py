"""Bytes to a table of text, and back. Nothing here knows what a column means.

read       `read_table`, the one reader: start here
table      the `Table` that it gives, and the `Dialect` that settles an ambiguous file
formats/   text, workbooks, Parquet, JSON, maps and arrays, and the list of formats
encoding   text in any encoding, as UTF-8
separator  which mark separates the cells of text
header     finds the header, and a row of units
body       the rows below the header
selection  the columns and the rows that a user asks for
renaming   columns under the names that a user gives them
numbers    a column as numbers
times      a column as seconds
escaping   text that could pass for a formula, a comment or a total
write      a table as CSV
"""
