"""Words, tables and packets: the bytes of docs/interface.md."""
