"""Showing results: tables, figures, exports and the HTML page."""
