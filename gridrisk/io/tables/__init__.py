"""Tables in CSV and Excel files, with their headers, numbers and units."""
