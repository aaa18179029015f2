"""Output folders and sweep journals.

output    `save_result` and `save_report`, which replace only what netalloc wrote
fit       a fit's folder and its report
load      `load_result`: a run's folder, read back
journal   a sweep's folder, from which it resumes
"""
