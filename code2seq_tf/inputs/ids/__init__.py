"""The input of the compiled step. A GPU trains faster than strings can be split and looked up, so
each shard is turned into ids once for a run, and every epoch then only draws from those."""
