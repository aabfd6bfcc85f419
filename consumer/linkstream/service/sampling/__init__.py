"""A sample of a user's topic, and how the service should read it, for `linkstream init`."""
