"""Figures as text, the same in the terminal and on the page."""

import math


def number(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if value == round(value, 0) else f"{value:.1f}" if abs(value) >= 1000 else f"{value:.4g}"


def estimate(value: float, error: float) -> str:
    return number(value) if math.isnan(error) else f"{number(value)} ({error:.2g})"


def percent(value: float, decimals: int = 2) -> str:
    return "-" if math.isnan(value) else f"{value:.{decimals}%}"


def level(value: float) -> str:
    return f"{100 * value:g}%"


def money(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.2f}"
