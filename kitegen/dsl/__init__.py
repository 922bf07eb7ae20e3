"""The language that specs are written in, and its lowering to the intermediate form."""
