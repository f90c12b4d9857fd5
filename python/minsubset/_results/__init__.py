"""What the functions return, and the warnings that go with it."""
