"""Words and numbers for people, which the command line, the plots and the report share."""
