"""The only code that reads or writes users' files. Units are converted here.

Each of these imports only from those above it:

    reading      a file's bytes and its text, from the disk or from an upload
    writing      files written whole, or not at all
    quantities   numbers and units as people write them
    prices       the unit of a price
    bands        a frequency, a channel number or a band's name
    tables/      the one reader: a file to a table, whose columns are named by whole headings or by the user
    counters/    tables to frames of each cell's load and each meter's readings; a fitted power model's file
    series       a table to a price or a load over time
    traces/      a table to measured channels
    sites/       a list of sites to the cells of a city
    scenarios/   tables and TOML to a Scenario, and back
    results/     output folders and sweep journals
    inspection   what kind of table a file is, and how it was understood
"""
