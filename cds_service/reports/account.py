"""Who is signed in, as the head of a patient's pages shows it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Account:
    """Says who is signed in, for the head of a page. `root` is what a proxy puts before our paths."""

    root: str
    name: str
    can_sign_out: bool
