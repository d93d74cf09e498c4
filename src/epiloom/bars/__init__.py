"""BARS: a daily HIV model on two dynamic partner networks, with ART and PrEP."""

__all__: list[str] = []
