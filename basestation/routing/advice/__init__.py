"""What to change on a site, and what each change would win. `ranking.advise` is the way in."""
