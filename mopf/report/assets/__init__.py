"""The template, the style sheet and the scripts of report.html."""
