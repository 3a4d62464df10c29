"""Arrays too large to work on at once: they are walked in blocks, and mapped from disk."""

import mmap
import os
import tempfile
from collections.abc import Callable
from math import prod
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike

from geomixed.arrays import Array, blocks

ON_DISK = 2**30  # bytes, from which a new array lives in the temporary folder
BLOCK = 2**23  # values that are worked on at once where the cache does not matter


class FileMap(mmap.mmap):
    """Shared with its file, so that its pages can be given back without loss."""


def mapped(
    file: IO[bytes], shape: tuple[int, ...], dtype: DTypeLike = float, offset: int = 0
) -> Array:
    """The array that a file holds from this byte on. It outlives the open file."""
    access = mmap.ACCESS_WRITE if file.writable() else mmap.ACCESS_READ
    return np.ndarray(shape, dtype, FileMap(file.fileno(), 0, access=access), offset)


def allocate(shape: tuple[int, ...], dtype: DTypeLike = float) -> Array:
    """An empty array: on disk if it is large and there is room, and otherwise in memory."""
    size = prod(shape) * np.dtype(dtype).itemsize
    if size < ON_DISK or np.dtype(dtype).hasobject or not hasattr(os, "posix_fallocate"):
        return np.empty(shape, dtype)
    with tempfile.TemporaryFile() as file:
        try:
            os.posix_fallocate(file.fileno(), 0, size)
        except OSError:
            return np.empty(shape, dtype)
        return mapped(file, shape, dtype)


def release(*arrays: Array) -> None:
    """Give back the memory of those that are mapped. They are read again when they are used."""
    for array in arrays:
        holder: object = array
        while isinstance(holder, np.ndarray):
            holder = holder.base
        if isinstance(holder, FileMap) and hasattr(mmap, "MADV_DONTNEED"):
            holder.madvise(mmap.MADV_DONTNEED)


def in_blocks(function: Callable[[Array], Any], stack: Array, values: int = 2**16) -> Array:
    """function(stack) for a function that treats each row alone, with small temporaries."""
    parts = blocks(stack, values)
    if len(parts) < 2:
        return function(stack)
    first = function(stack[parts[0]])
    result = allocate((len(stack), *first.shape[1:]), first.dtype)
    result[parts[0]] = first
    for rows in parts[1:]:
        result[rows] = function(stack[rows])
        release(stack, result)
    return result


def take(stack: Array, rows: Array) -> Array:
    """stack[rows], as a new array."""
    result = allocate((len(rows), *stack.shape[1:]), stack.dtype)
    for block in blocks(result, BLOCK):
        result[block] = stack[rows[block]]
        release(stack, result)
    return result


def joined(stacks: list[Array]) -> Array:
    """Concatenated along the first axis."""
    result = allocate((sum(map(len, stacks)), *stacks[0].shape[1:]), stacks[0].dtype)
    starts = np.cumsum([0, *map(len, stacks[:-1])])
    for start, stack in zip(starts, stacks, strict=True):
        result[start : start + len(stack)] = stack
        release(stack, result)
    return result
