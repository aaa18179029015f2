"""Tables and TOML to a Scenario, and back.

load             `load_scenario`: start here
save             `save_scenario`, as CSV or TOML
examples         the scenarios that come with netalloc
toml_sections    a TOML file's settings, and the prices, demand and traces that it names
profiles         a price or a demand over time, from a table
entries          rows and TOML tables to links and events, with each fault at its place
headings         a heading to a field of the schema
cells            a cell to a value in SI units
editable_sheet   links to the dashboard's editor, and back
"""
