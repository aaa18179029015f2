"""A table to measured channels.

replay         `load_trace`, and links that replay measurements: start here
history        earlier measurements, as what a link expects
levels         a measured level as a link's SNR
measurements   a table as one series for each link, in order of time
column_roles   which headings mean a quality, a time or a link
positions      a trace with no header
links          which rows are one link
decibels       a quality column's unit and plausibility
gaps           samples with no report: those that a placeholder stands for, and those that are left out
"""
