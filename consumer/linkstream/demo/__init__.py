"""`linkstream demo`: the real service, on a broker that lives inside the process."""
