"""Tables and TOML to a Scenario, and back.

load             `load_scenario`: start here
save             `save_scenario`, as CSV or TOML
stored_gains     its large gains, in a NumPy file beside the TOML
examples         the scenarios that come with netalloc
named            a scenario from an example's name or a path
gains            `load_gains`: a scenario from a matrix of gains
gain_file        that matrix, from arrays or a table
toml_sections    a TOML file, and its settings
attachments      the tables, prices and demand that a scenario names
measured         its traces and histories
site_list        `load_sites`: a list of sites to a city
site_columns     what its columns are
angles           its positions, where they span several columns
site_rows        its rows as values, without the odd ones
masts            its sites, sectors or cells as the sectors of masts
bands            a frequency, a channel number or a band's name
site_bands       the bands and the radio of each row
carriers         its sectors as cells, one for each band
area             the [area] and the cells of a TOML file
fitted           a scenario's cells under a fitted power model
curves           a day's demand, price and carbon
origin           the files that a scenario was made from
site_types       a scenario's own types of site
entries          rows and TOML tables to links and events, with each fault at its place
headings         a heading to a field of the schema
cells            a cell to a value in SI units
editable_sheet   links to the dashboard's editor, and back
"""
