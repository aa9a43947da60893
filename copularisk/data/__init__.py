"""From users' files to aligned series."""
