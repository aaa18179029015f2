"""An operator's counters, meters and table of cells, as frames of time by cell.

loads        `read_counters`: each cell's load and saving modes at each step. Start here
frames       a table with a row for each cell and time, as a frame of time by cell
names        the names of sites, units, sectors and cells, and what else the files say of each cell
meters       `read_meters`: each meter's readings
radios       each unit's kind of radio, and its configuration
records      `read_records`: counters and meters, joined by unit
sectors      the sector, the frequency and the bandwidth of each cell
draws        what each cell draws, by the preset or a fitted model
power_model  the file of a fitted power model
"""
