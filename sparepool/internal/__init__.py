"""Shared by Sparepool's own packages. Nothing here is public: it may change in any release."""
