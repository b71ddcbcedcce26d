"""What people read: the HTML page, its plots and the rows of the summaries.

A package called `report` would take the place of the function `fpupload.report` when imported.
"""
