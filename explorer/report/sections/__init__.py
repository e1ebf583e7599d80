"""The sections of the report. Each gathers its figures, and gives them to the page's script."""
