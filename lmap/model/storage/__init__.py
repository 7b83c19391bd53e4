"""What an atlas stores for later commands, each file with its format version."""
