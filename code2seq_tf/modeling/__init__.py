"""The network. Read `encoder`, `decoder` and `code2seq`, in that order."""
