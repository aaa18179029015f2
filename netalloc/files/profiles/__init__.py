"""A table to a price, a carbon intensity or a demand over time.

series     a table as values in order of time: start here
stamps     the columns that tell when each row starts and ends
timeline   stamps to elapsed time: order, clock changes and gaps
units      a price for each kWh, and a demand as a multiplier
"""
