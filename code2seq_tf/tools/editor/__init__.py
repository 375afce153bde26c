"""The language server behind `code2seq lsp`. Only `server` knows the protocol."""
