// Brings files from the disk into the store, and keeps them true to it. Only the file service's thread calls it.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "engine/base/counters.hpp"
#include "engine/cache/object.hpp"
#include "engine/cache/store.hpp"
#include "engine/origin/disk.hpp"
#include "engine/origin/ticket.hpp"

namespace headway::origin {

enum class FileEvent : std::uint8_t {
  checks,
  loads,
  chunk_loads,
  changed_while_read,
  disk_errors,
  no_room,
  count_,
};

std::string_view name_of(FileEvent event);

struct FileLimits {
  std::size_t open_files = claim_descriptors();
  // How long the clock behind a file's times may stand still.
  Duration timestamp_tick = std::chrono::milliseconds{20};
};

// A file whose body is in chunks stays open for as long as its object is in memory, which a response ensures with a
// pin. So the response can be finished from the same file, whatever has become of its name.
class FileLoader {
 public:
  FileLoader(cache::Store& store, const FileLimits& limits, Counters<FileEvent>& counters);
  FileLoader(const FileLoader&) = delete;
  FileLoader& operator=(const FileLoader&) = delete;
  ~FileLoader();

  // Leaves the store with an object for `key` that was true at `at` or later. `room` starts at zero and is kept between
  // attempts: it spares the disk while the store has too little.
  Outcome load_object(const std::string& root, const cache::Key& key, Instant at, std::size_t& room);
  Outcome load_chunk(cache::EntryId object, std::uint64_t version, std::uint64_t index);

  // Frees what the store can, with the files behind it, and drops what has been kept too long.
  void tidy(Instant now);

  // Needs the store's lock.
  [[nodiscard]] PoolUse open_files() const { return {.used = open_.size(), .capacity = limits_.open_files}; }

 private:
  struct OpenFile {
    File file;
    std::string root;
    const cache::Entry* entry;
    Instant confirmed_at_last_sweep = never;
    bool spoiled = false;
  };
  struct Absence {
    RootId root;
    std::string path;
  };

  [[nodiscard]] cache::Hold find(const cache::Key& key) const;
  [[nodiscard]] bool make_room(std::size_t size);
  Outcome load_content(const std::string& root, const cache::Key& key, Instant at, std::size_t& room);
  Outcome note_absence(cache::ObjectKind kind, const cache::Key& key, Instant at, std::size_t& room);
  Outcome outcome_of_error(int error);
  static bool still_intact(OpenFile& open);
  void close_unused_files(bool even_if_wanted);
  void forget_old_absences();

  cache::Store& store_;
  FileLimits limits_;
  Counters<FileEvent>& counters_;
  // These two are under the store's lock, since the other writer may be the one to free an entry.
  std::unordered_map<cache::EntryId, OpenFile> open_;
  std::vector<File> to_close_;
  bool short_of_descriptors_ = false;
  Instant last_sweep_;
  std::deque<Absence> absences_;  // oldest first
  std::size_t absence_bytes_ = 0;
  std::vector<std::uint8_t> buffer_;
};

}  // namespace headway::origin
