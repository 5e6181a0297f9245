"""The distinct rows of a sample with their weights, as columns of bytes and of bits."""

from libc.stdint cimport int8_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from pyising._kernels.common.loops cimport lowest_bit

import numpy as np


cdef class Rows:
    """Collapses equal rows and drops weightless ones. The weights then sum to one."""

    def __init__(self, x, z, weights):
        cdef const int8_t[::1, :] items = np.asfortranarray(x)
        cdef const double[:, :] covariates = z
        cdef const double[:] given = weights
        cdef int nodes = items.shape[1], terms = covariates.shape[1], count, row, column
        cdef uint64_t[:, ::1] keys = np.zeros(((nodes + 63) // 64 + terms, len(x)), np.uint64)
        cdef int[::1] slots = np.zeros(2 << int(len(x)).bit_length(), np.intc)
        cdef int[::1] first = np.empty(len(x), np.intc)
        cdef double[::1] merged = np.zeros(len(x) + 64)
        cdef uint8_t[::1] eight = np.empty(len(x), np.uint8)
        with nogil:
            _make_keys(items, covariates, eight, keys)
            count = _merge(keys, given, slots, first, merged)

        cdef int stride = max(64, (count + 63) // 64 * 64)
        self.x = np.zeros((nodes + 1, stride), np.uint8)
        self.z = np.zeros((terms, stride))
        self.bits = np.empty((nodes + 1, stride // 64), np.uint64)
        self.weights = np.zeros(stride)
        self.means = np.empty(nodes)
        self.varies = np.empty(nodes, bool)
        cdef uint8_t[:, ::1] columns = self.x
        cdef double[:, ::1] values = self.z
        cdef uint64_t[:, ::1] bits = self.bits
        cdef double[::1] shares = self.weights, means = self.means
        cdef uint8_t[::1] varies = self.varies.view(np.uint8)
        with nogil:
            self.nobs = 0
            for row in range(count):
                self.nobs += merged[row]
            for row in range(count):
                shares[row] = merged[row] / self.nobs
                columns[nodes, row] = 1
                for column in range(terms):
                    values[column, row] = covariates[first[row], column]
            for column in range(nodes):
                _gather(&items[0, column], items.shape[0], &first[0], count, &columns[column, 0])
            _pack(&columns[0, 0], <size_t>(nodes + 1) * stride, &bits[0, 0])
            self.data.rows, self.data.stride = count, stride
            self.data.nodes, self.data.terms = nodes, terms
            self.data.x = &columns[0, 0]
            self.data.bits = &bits[0, 0]
            self.data.weights = &shares[0]
            if terms:
                self.data.z = &values[0, 0]
            for column in range(nodes):
                varies[column] = _mean(&self.data, column, &means[column])

    def empty_cells(self, const long long[:] first, const long long[:] second,
                    const double[:] sign):
        """Whether each pair's 2 × 2 table lacks a cell that would bound an edge of that sign."""
        empty = np.empty(len(first), bool)
        cdef uint8_t[::1] flags = empty.view(np.uint8)
        cdef Py_ssize_t i
        for i in range(first.shape[0]):
            flags[i] = first[i] != second[i] and has_empty_cell(
                &self.data, first[i], second[i], sign[i]
            )
        return empty


cdef bint has_empty_cell(const Data* data, int first, int second, double sign) noexcept nogil:
    cdef const uint64_t* a = column_bits(data, first)
    cdef const uint64_t* b = column_bits(data, second)
    cdef const uint64_t* present = column_bits(data, data.nodes)
    # A positive edge is bounded by rows that disagree; a negative one by rows that agree.
    cdef uint64_t flip = 0 if sign > 0 else ~(<uint64_t>0), only_a = 0, only_b = 0
    cdef int word
    for word in range(data.stride // 64):
        only_a |= a[word] & ~(b[word] ^ flip)
        only_b |= ~a[word] & (b[word] ^ flip) & present[word]
        if only_a and only_b:
            return False
    return True


cdef void _make_keys(const int8_t[::1, :] items, const double[:, :] covariates,
                     uint8_t[::1] eight, uint64_t[:, ::1] keys) noexcept nogil:
    cdef Py_ssize_t size = items.shape[0], nodes = items.shape[1], row, column, start
    cdef uint8_t* byte = &eight[0]
    cdef const int8_t* item
    cdef uint64_t* key
    cdef double value
    # Eight columns meet in a byte first, since bytes vectorise best.
    for start in range(0, nodes, 8):
        for row in range(size):
            byte[row] = 0
        for column in range(start, min(start + 8, nodes)):
            item = &items[0, column]
            for row in range(size):
                byte[row] = byte[row] + byte[row] + item[row]
        key = &keys[start // 64, 0]
        for row in range(size):
            key[row] = key[row] << 8 | byte[row]
    for column in range(covariates.shape[1]):
        for row in range(size):
            value = covariates[row, column]
            memcpy(&keys[(nodes + 63) // 64 + column, row], &value, 8)


cdef int _merge(const uint64_t[:, ::1] keys, const double[:] weights, int[::1] slots,
                int[::1] first, double[::1] merged) noexcept nogil:
    """Hash the rows. A slot holds the number of a distinct row plus one, or zero while free."""
    cdef int count = 0, row, word, found, words = keys.shape[0]
    cdef uint32_t slot, mask = slots.shape[0] - 1
    cdef uint64_t mixed
    for row in range(keys.shape[1]):
        if not weights[row] > 0:
            continue
        mixed = 0
        for word in range(words):
            mixed = (mixed ^ keys[word, row]) * 0x9E3779B97F4A7C15ULL
            mixed ^= mixed >> 32
        slot = (mixed * 0x9E3779B97F4A7C15ULL >> 32) & mask
        while True:
            found = slots[slot] - 1
            if found < 0:
                found = count
                first[found] = row
                count += 1
                slots[slot] = count
                break
            word = 0
            while word < words and keys[word, row] == keys[word, first[found]]:
                word += 1
            if word == words:
                break
            slot = (slot + 1) & mask
        merged[found] += weights[row]
    return count


cdef void _gather(const int8_t* items, int size, const int* first, int count,
                  uint8_t* out) noexcept nogil:
    cdef int row
    if count == size:
        memcpy(out, items, size)
    else:
        for row in range(count):
            out[row] = items[first[row]]


cdef void _pack(const uint8_t* x, size_t size, uint64_t* bits) noexcept nogil:
    cdef size_t word
    cdef int part, i
    cdef uint64_t eight, packed
    for word in range(size // 64):
        packed = 0
        for part in range(8):
            eight = 0
            for i in range(8):
                eight |= <uint64_t>x[64 * word + 8 * part + i] << 8 * i
            packed |= (eight * 0x0102040810204080ULL >> 56) << 8 * part
        bits[word] = packed


cdef bint _mean(const Data* data, int column, double* mean) noexcept nogil:
    """Write the column's mean, and return whether it takes both values."""
    cdef const uint64_t* bits = column_bits(data, column)
    cdef const uint64_t* present = column_bits(data, data.nodes)
    cdef uint64_t word, any_zero = 0
    cdef double total = 0, part
    cdef int chunk
    for chunk in range(data.stride // 64):
        word = bits[chunk]
        any_zero |= word ^ present[chunk]
        part = 0
        while word:
            part += data.weights[64 * chunk + lowest_bit(word)]
            word &= word - 1
        total += part
    mean[0] = min(total, 1 - 1e-16) if any_zero else 1.0
    return any_zero != 0 and total > 0
