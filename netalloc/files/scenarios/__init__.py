"""Tables and TOML to a Scenario, and back.

load             `load_scenario`: start here
save             `save_scenario`, as CSV or TOML
examples         the scenarios that come with netalloc
named            a scenario from an example's name or a path
gains            `load_gains`: a scenario from a matrix of gains, in arrays or in a table
stored_gains     a saved scenario's large gains
toml_sections    a TOML file, and its settings
profiles         its price and its demand
measured         its traces and histories
area             its [area] and its cells
site_types       its own types of site
fitted           a scenario's cells under a fitted power model
entries          rows and TOML tables to links and events, with each fault at its place
cells            a heading to a field, and a cell to a value in SI units
editable_sheet   links to the dashboard's editor, and back
"""
