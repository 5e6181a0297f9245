from libc.stdint cimport int64_t

from pyising._kernels.posterior.binary_lanes cimport BinaryLanes
from pyising._kernels.posterior.loops cimport Factor
from pyising._kernels.posterior.losses cimport Losses


cdef struct Node:
    # Its parameters are `free` thresholds and then its slots, which start at `first`.
    int free
    int size
    int64_t first
    double* hessian
    double* gradient
    double* step
    double* last_move
    # The total variance of its score, times the square of its factor.
    double mass
    double drift
    double pace
    # How many times the messages' change it may drift before it is expanded again.
    double patience
    bint expanded
    bint due


cdef class Quadratics:
    cdef Losses losses
    cdef Node* nodes
    cdef double work
    # They expand the nodes unless None, starting from the slopes `held` unless those are.
    cdef BinaryLanes lanes
    cdef const float[:, ::1] held
    # One value per slot, which is a coefficient as one node sees it.
    cdef const int[::1] column
    cdef double[::1] factor, at, mean, cavity_precision, cavity_shift, precision, shift
    cdef const double[::1] node_factor, column_factor
    cdef double[::1] storage
    # One row a thread.
    cdef float[:, ::1] cells
    cdef double[:, ::1] room, sums
    # The screen's arguments. `tables` is None but during a screen.
    cdef const int[::1] everything
    cdef float[:, :, ::1] tables

    cdef double update(self, double change, double allowed) noexcept nogil
    cdef void move(self, Node* node, int index) noexcept nogil
    cdef void visit_all(self, double work) noexcept nogil
    cdef void visit(self, int index, int thread) noexcept nogil
    cdef void visit_panel(self, int panel, int thread) noexcept nogil
    cdef const float* expand(self, int index, int thread) noexcept nogil
    cdef void read_lane(self, int index, int thread) noexcept nogil
    cdef void assemble(self, int index, int thread) noexcept nogil
    cdef Factor solve(self, Node* node, int thread) noexcept nogil
    cdef void screen_node(self, int index, int thread, Factor factor,
                          const float* variances) noexcept nogil
