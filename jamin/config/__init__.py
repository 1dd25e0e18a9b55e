"""Typed settings over dated default rules."""
