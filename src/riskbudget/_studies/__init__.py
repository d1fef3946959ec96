"""Problems that need no data: examples, generated universes, the paper's tables, timing runs."""
