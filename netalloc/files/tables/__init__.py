"""Files to tables whose columns are named by whole headings, or by the user. Nothing here guesses.

reader    `Reader`, which gives each of a command's files its options and reads it: start here
options   the options for reading a file, and the mapping that holds them
schema    the kinds of table, and the field that a heading names. The headings are in headings.toml
formats/  one library call for each format, chosen by the file's suffix
naming    the columns that a user names or computes, and the rows that a user picks
table     the `Table` that results
numbers   a column as numbers
times     a table's times as seconds
escaping  text that could pass for a formula, a comment or a total
write     a table as CSV
"""
