"""The refined model, for the paper's system and the wider one."""
