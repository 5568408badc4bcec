"""What a run warns of: input that takes no effect, unlikely set-ups, and results that need care.

Each `about_...` function yields a `Notice` for whatever it finds, and its caller turns the notices into warnings.
`setup` gathers the notices about a scenario, and `results` has those that follow from the counts.
"""
