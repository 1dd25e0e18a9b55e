"""Financial statements filed with IDX, as workbooks and as XBRL."""
