"""The page of ``lnf edit``, on which a person draws a scenario.

The page holds the draft, and sends it whole with each request. The server splices it into the
file's text, and checks, plans or saves that text. So what is planned is what would be saved.
Plans run in a second process, which the next change interrupts.
"""
