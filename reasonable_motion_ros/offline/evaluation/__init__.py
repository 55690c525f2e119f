"""Score recordings against their own future.

results = evaluate(["recorded_trackfiles"], Config(profile="paper"), Protocol(kinds=VEHICLES))
results.summary()["mean_over_locations"]["predictor"]["min_fde_6"]["mean"]
"""

from reasonable_motion_ros.offline.evaluation.protocol import VEHICLES, Protocol
from reasonable_motion_ros.offline.evaluation.run import evaluate

__all__ = ["VEHICLES", "Protocol", "evaluate"]
