"""The study of Taylor, Kaplan and Betancourt."""
