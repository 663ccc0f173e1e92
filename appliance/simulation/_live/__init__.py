"""`sabci demo --live`: the real daemon in real time, with a virtual listener at its far ends."""
