"""The tables that analysts keep, and exports of prices and rates."""
