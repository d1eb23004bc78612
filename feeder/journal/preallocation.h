// Disk space that a journal holds ahead of its end, so that a full disk cannot take it away.
//
// The blocks are allocated past the end of the last segment, which keeps its size, and in the file
// `next`, which becomes the following segment. Part of them is the reserve: enough for what the
// channel can hold, and used only once the channel is closing. The rest is room to go on in. On a
// full disk the reader frees what the queue has committed, and at once allocates it ahead again.
//
// A folder beside the journals, the spare, holds the same room for the next keeper to start with.
#pragma once

#include <cstdint>
#include <string>

namespace ringfeed::journal {

std::uint64_t reserve_bytes();

// The reserve and the room to go on in.
std::uint64_t preallocation_bytes();

// Allocates the journal's bytes from `from` up to `to`, and returns how far the disk had room.
// Where the file system cannot allocate ahead, there is nothing to hold, and it returns `to`.
std::uint64_t preallocate(const std::string& journal, std::uint64_t from, std::uint64_t to);

// Frees what is held past the end of `last_segment`, once nothing more will be written.
void release_preallocation(const std::string& journal, std::uint64_t last_segment);

// For an empty file on btrfs, where adding to a synced block would otherwise need a new block.
void forbid_copy_on_write(int file);

// Makes `next` the segment, unless that exists already.
void promote_next(const std::string& journal, std::uint64_t segment);

// How much of the segment the reader has not freed yet.
std::uint64_t unfreed_bytes(const std::string& journal, std::uint64_t segment);

// In these, `journals` is the folder that holds all journals.
std::string spare_path(const std::string& journals);
bool spare_is_short(const std::string& journals);  // it exists, with less than its full room
bool restore_spare(const std::string& journals);   // true if it now has its full room
bool empty_spare(const std::string& journals);     // true if that freed anything

}  // namespace ringfeed::journal
