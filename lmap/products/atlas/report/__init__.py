"""What the atlas's page and PDF say."""
