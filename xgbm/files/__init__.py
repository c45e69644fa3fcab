"""Reading users' files as people save them. `table.read_table` and `text.read_toml` serve every command."""
