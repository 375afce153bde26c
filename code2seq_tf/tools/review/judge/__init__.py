"""The learnt judge, which tells a method's true name from a wrong one. See docs/review.md."""
