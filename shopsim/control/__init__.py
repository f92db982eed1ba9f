"""The controller: a view of the shop folded from events, and the policies that act on it."""
