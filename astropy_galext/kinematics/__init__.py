"""The formulas alone, on plain arrays. The package ``engine`` runs them fast.

Nothing here knows of units, frames or tables. Angles are in degrees and their errors
in mas, lengths in kpc, proper motions in mas/yr and velocities in km/s.
"""
