"""By default the allocators hand one piece of work's memory back to the system, and getting it
again takes up to a fifth of the next piece's time. They read their settings as they are loaded."""

import os

# A worker ends with its jobs, so it may keep the most.
OF_A_WORKER = {
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "_RJEM_MALLOC_CONF": "dirty_decay_ms:5000",
}


def keep_memory() -> None:
    """For this process, before it imports Polars. With few arenas, one thread's freed memory
    serves another."""
    arenas = max((os.cpu_count() or 1) // 4, 1)
    os.environ.setdefault(
        "_RJEM_MALLOC_CONF",
        f"dirty_decay_ms:5000,muzzy_decay_ms:0,oversize_threshold:0,narenas:{arenas}",
    )
