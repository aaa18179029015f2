"""Output folders and sweep journals.

output    `save_result` and `save_report`, which replace only what netalloc wrote
journal   a sweep's folder, from which it resumes
"""
