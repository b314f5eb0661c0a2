"""Loads policies and judges results against them."""
