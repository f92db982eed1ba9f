"""The twin: the plant once more, compiled, with the same behaviour to the tick.

It is given a problem with the shop's present state, the luck to meet, and a way to choose what runs next:
fixed sequences (`sequences`), a plan's priorities (`by_plan`) or a dispatching rule (`by_rule`).
That rule is fitted to the shop (`priority`), or in a study's `replication` it is one of the `built_in` ones.
`flow` and `orders` follow `plant/floor.py`; `machine` and `stops`, `crews` and `clock` follow their namesakes there.
"""
