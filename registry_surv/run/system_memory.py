"""What the operating system says of memory, in bytes. It is 0 where the system does not say."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def peak_bytes() -> float:
    """The largest resident size that this process has had."""
    if sys.platform == "win32":
        import ctypes

        class MemoryCounters(ctypes.Structure):  # PROCESS_MEMORY_COUNTERS, whose first size is PeakWorkingSetSize
            _fields_ = (("bytes", ctypes.c_uint32), ("faults", ctypes.c_uint32), ("sizes", ctypes.c_size_t * 8))

        counters, this_process = MemoryCounters(ctypes.sizeof(MemoryCounters)), ctypes.c_void_p(-1)
        ctypes.windll.kernel32.K32GetProcessMemoryInfo(this_process, ctypes.byref(counters), counters.bytes)
        return float(counters.sizes[0])
    if sys.platform == "darwin":
        import resource

        return float(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    # On Linux, getrusage would count the memory of the process that started this one.
    with suppress(OSError):
        if found := re.search(rb"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_bytes()):
            return 1024.0 * int(found[1])
    return 0


def installed_bytes() -> float:
    """The machine's memory, or that of the container if it has less."""
    if sys.platform == "win32":
        import ctypes

        class MemoryStatus(ctypes.Structure):  # MEMORYSTATUSEX, whose first size is ullTotalPhys
            _fields_ = (("bytes", ctypes.c_uint32), ("load", ctypes.c_uint32), ("sizes", ctypes.c_uint64 * 7))

        status = MemoryStatus(ctypes.sizeof(MemoryStatus))
        ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status))
        return float(status.sizes[0])
    sizes = []
    with suppress(OSError, ValueError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # without a limit, the file has a word
            sizes.append(int(Path(limit).read_bytes()))
    return float(min(sizes, default=0))
