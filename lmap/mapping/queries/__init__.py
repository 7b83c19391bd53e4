"""What a finished atlas says of places."""
