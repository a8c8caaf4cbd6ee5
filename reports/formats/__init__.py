"""One document, set for a terminal, a browser, paper or a spreadsheet."""
