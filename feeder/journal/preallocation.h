// Disk space that is allocated ahead of a journal's end, so that other programs cannot take it.
//
// The blocks lie past the end of the last segment, without changing its size, and in the file
// `next`, which becomes the following segment. They have two parts. The *reserve* is enough for all
// that the channel can hold, and is used only once the channel is closing. So a keeper that must
// stop on a full disk still keeps every line. The rest is working space. On a full disk, the reader
// frees the part of the journal that the queue has committed and at once allocates it ahead again,
// so the same blocks go round.
//
// A folder beside the journals, the *spare*, holds as much again for the next keeper to start with.
// A disk can also run out of inodes, so another folder holds a few as empty files.
//
// These functions keep no state. Both the copier and the reader call them, from different threads
// and processes.
#pragma once

#include <cstdint>
#include <string>

#include "common/result.h"

namespace ringfeed::journal {

std::uint64_t reserve_bytes();

// The reserve and the working space.
std::uint64_t preallocation_bytes();

// Allocates the journal's bytes from `from` up to `to`, and returns how far the disk had room.
// Where the file system cannot allocate ahead, it does nothing and returns `to`.
std::uint64_t preallocate(const std::string& journal, std::uint64_t from, std::uint64_t to);

// Frees what is allocated past the end of `last_segment`, once nothing more will be written.
void release_preallocation(const std::string& journal, std::uint64_t last_segment);

// Makes `next` the segment, unless that exists already.
void promote_next(const std::string& journal, std::uint64_t segment);

// How much of the segment the reader has not freed yet.
std::uint64_t unfreed_bytes(const std::string& journal, std::uint64_t segment);

// In these, `journals` is the folder that holds all journals.
std::string spare_path(const std::string& journals);
bool spare_is_short(const std::string& journals);    // it has less than it should
bool restore_spare(const std::string& journals);     // returns whether it now has all it should
bool empty_spare(const std::string& journals);       // returns whether that freed anything
bool free_spare_inode(const std::string& journals);  // returns whether there was one

}  // namespace ringfeed::journal
