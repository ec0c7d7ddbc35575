"""The processes that run jobs: Celery workers, and the scheduler that looks after them."""
