"""The sentences that the terminal, the pages and the crew's notes make of the facts found."""
