"""One module for each command. `cli` defines their arguments and imports them on use."""
