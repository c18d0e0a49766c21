"""Tables, whose columns are drawn or computed one after another."""
