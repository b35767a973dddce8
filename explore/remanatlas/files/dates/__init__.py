"""From cells to time: dates, calendars, and sums by period."""
