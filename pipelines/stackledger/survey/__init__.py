"""The enterprise survey, and the small tables that go with it."""
