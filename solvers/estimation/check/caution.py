"""What the share of the change that the check would keep must be, and how to restore in doubt.

``python -m training.estimation.fit_harm`` prints how often each share gains.
"""

SURE_SHARE, FAIR_SHARE = 0.75, 0.55
LEAST_SHARE = 0.25
LEAST_DOUBTED_SHARE = 0.5
"""For a blur that the scores do not back."""
GENTLE_STRENGTH, GENTLE_RINGING = 0.6, 0.8
