"""The red light as a Gymnasium environment. Importing this package registers ``RedLight-v0``."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "stopline.environment needs Gymnasium: pip install gymnasium", name=error.name
    ) from None

from stopline.environment.assessing import assess
from stopline.environment.red_light import RedLight

__all__ = ["RedLight", "assess"]

gymnasium.register("RedLight-v0", entry_point="stopline.environment:RedLight")
