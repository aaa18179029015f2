"""A table to measured channels.

replay        `load_trace`, and links that replay measurements: start here
measurements  a table as one series for each link, in order of time
levels        a column of SNR, received power or path loss in decibels, and that as a link's SNR
timing        a series as one sample a slot, at its own time stamps
history       earlier measurements, as what a link expects
"""
