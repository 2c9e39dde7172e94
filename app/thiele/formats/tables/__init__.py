"""Tables: CSV, TSV and workbooks, in the shapes that forms, polls and GIS tools export."""
