"""A list of base station sites, sectors or cells, to the cells of a city.

site_list  `load_sites`: start here
rows       the list's rows as values
masts      its sites, sectors or cells as the sectors of masts
carriers   those sectors as cells, one for each band
"""
