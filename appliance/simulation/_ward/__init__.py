"""A fixed cohort of virtual listeners who lapse, tire, sleep and slip."""
