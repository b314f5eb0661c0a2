"""Drafts a manifest for `validator init`."""
