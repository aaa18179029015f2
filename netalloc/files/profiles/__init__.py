"""A table to a price, a carbon intensity or a demand over time.

series          a table as values in order of time: start here
time_headings   what a heading says of the times
date_parts      year, month, day, hour and minute columns as a date and a time of day
hours           hours from 1, numbered periods and HHMM
stamps          the columns that tell when each row starts and ends
cells           the columns that name a table's many series, and their values side by side
counters        a running counter, holes, and the sum over cells
timeline        stamps to elapsed time: order, clock changes and gaps
alignment       whether two files start at the same time
clock           the time of day of each step
value_headings  which column holds the values, and whether they are a price, a load or a share
values          a column's numbers, their own units, and placeholders
stated_units    a price's unit, wherever the file states it
units           a price for each kWh, and a demand as a multiplier
volumes         amounts of data as rates
"""
