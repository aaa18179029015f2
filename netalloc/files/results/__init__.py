"""Output folders and sweep journals.

output    `save_result` and `save_report`, which replace only what netalloc wrote
counters  the folders and reports of a fit and of a shutdown
load      `load_result`: a run's folder, read back
journal   a sweep's folder, from which it resumes
"""
