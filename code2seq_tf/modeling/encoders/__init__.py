"""An encoder turns one view of a method into a memory."""
