"""Verifying a closed period: is all as it was closed, and do the archived inputs still give it?"""
