cdef extern from "common/parallel.h" nogil:
    enum:
        HAS_THREADS
        RUNNING
        INTERRUPTED
        OUT_OF_MEMORY

    ctypedef struct Watch:
        int state

    ctypedef void (*Task)(void* context, int index, int thread) noexcept nogil

    bint should_stop(Watch* watch)
    int raise_if_stopped(Watch* watch) except -1
    int count_step(Watch* watch, object progress) except -1
    void for_each(Task task, void* context, int count, double work, int threads, Watch* watch)
    bint grow(void* pointer, size_t old_bytes, size_t new_bytes, Watch* watch)


cdef extern from "common/parallel.h":
    int end_steps(Watch* watch) except -1
    void abandon(Watch* watch, object error)
