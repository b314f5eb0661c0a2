"""The sample under a policy: who is tested, what is held, grades, subgroups and pricing."""
