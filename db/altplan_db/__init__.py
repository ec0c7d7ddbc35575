"""The tables, and the transactions on them. The database is the only record of what has happened to a job."""
