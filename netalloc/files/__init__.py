"""The only code that reads or writes users' files. Units are converted here.

Each of these imports only from those above it:

    reading      a file's bytes, from the disk or from an upload
    writing      a file written whole, or not at all
    quantities   numbers and units as people write them
    tables/      bytes to a table of text, and its columns as numbers or times
    own_options  the options for reading one of several files
    traces/      a table to measured channels
    profiles/    a table to a price or a demand over time
    counters/    tables to each cell's load and each meter's readings; a fitted power model's file
    scenarios/   tables and TOML to a Scenario, and back
    sectors      the sector, the frequency and the bandwidth of each cell of some counters
    results/     output folders and sweep journals
    inspection   whether a file is a scenario, a trace or a profile, and what was read in it
"""
