"""Every module here registers its commands when it is imported."""
