"""A bar on standard error, for work that a user waits for."""

from typing import Any

PATIENCE = 0.5  # Seconds, before a bar is shown.


def progress_bar(label: str, total: int) -> Any:
    """A context with a method `update`. Quick work shows nothing."""
    from tqdm import tqdm

    form = "{desc}: {percentage:3.0f} %|{bar}| {remaining} left"
    return tqdm(desc=label, total=total, delay=PATIENCE, mininterval=0.5, leave=False, bar_format=form)
