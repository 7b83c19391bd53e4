"""The functions behind the commands, one to a module. `lmap` itself exports them."""
