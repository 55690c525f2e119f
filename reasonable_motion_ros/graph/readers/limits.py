"""How large a map may be. Past these, reading stops at once with a MapError."""

from reasonable_motion_ros.errors import MapError

MAX_BYTES = 1_000_000_000
MAX_LANES = 200_000
MAX_TOTAL_LENGTH_M = 20_000_000.0
MAX_LANE_LENGTH_M = 50_000.0  # a longer lane has a stray point, and is skipped
MAX_COORDINATE_M = 1e8


def check_limit(amount: float, limit: float, unit: str) -> None:
    if amount > limit:
        raise MapError(f"it has {amount:,.0f} {unit}; the limit is {limit:,.0f}")
