"""Server-rendered pages: the evidence behind a card, the quality pages and the one-file reports."""
