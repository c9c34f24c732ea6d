"""The lack-of-fit tests of Aerts, Claeskens & Hart (2004), for ordinary regression."""

from mira_trend.lack_of_fit.check import FitCheck, check_fit, pi_bic
from mira_trend.lack_of_fit.nulls import critical_value, limiting_power, null_p_value

__all__ = ["FitCheck", "check_fit", "critical_value", "limiting_power", "null_p_value", "pi_bic"]
