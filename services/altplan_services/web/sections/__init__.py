"""The parts that forms are put together from, in an engineer's words. Each module gives lists of fields."""
