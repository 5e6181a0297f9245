from libc.stdint cimport int64_t, uint64_t

from pyising._kernels.exact.elimination cimport MAX_WIDTH, Elimination
from pyising._kernels.exact.pairwise cimport Pairwise


cdef struct Bucket:
    Py_ssize_t node
    # The table has 2 ** width entries, from `offset`.
    Py_ssize_t width, offset
    # -1 at a root. The subtree is the buckets from `leftmost` to this one.
    Py_ssize_t parent, leftmost
    # The table's top bit is the parent's node; its others are these bits of the parent's table.
    uint64_t mask
    # For each bit, its node, and the edge from `node` to that one or -1.
    int member[MAX_WIDTH]
    int edge[MAX_WIDTH]
    # child[k] starts the list of children whose masks are k bits long, and `sibling` continues it.
    int child[MAX_WIDTH + 1]
    int sibling


cdef int arrange(Pairwise graph, Elimination plan, Bucket* buckets) except -1
