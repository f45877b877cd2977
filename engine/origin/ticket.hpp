// A worker's request to the file service. It belongs to the service from when it is sent until it comes back.
#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/cache/entry.hpp"

namespace headway::origin {

// An object is served for this long after the disk last agreed with it, which keeps a change visible within a second.
inline constexpr Duration max_age = std::chrono::milliseconds{900};
// A hit on an older object has it checked in the background, so a hot one never reaches max_age.
inline constexpr Duration refresh_age = std::chrono::milliseconds{400};

inline constexpr std::size_t max_path = 4095;
inline constexpr std::size_t tickets_per_worker = 1024;

enum class RootId : std::uint32_t {};

// `path` starts with a slash, and has no NUL and no empty or dot segment.
constexpr cache::Key file_key(RootId root, std::string_view path) {
  return {.space = static_cast<std::uint64_t>(root), .name = path};
}

enum class Outcome : std::uint8_t {
  stored,   // look in the store again
  busy,     // there was no room; asking again may help
  changed,  // that version of the file can no longer be read
  failed,   // the disk gave an error
};

// Chunks `first` up to `end` of the body of the object in entry `object`. All but the first are read-ahead.
struct ChunkRun {
  cache::EntryId object{};
  std::uint64_t version = 0;
  std::uint64_t first = 0;
  std::uint64_t end = 0;
};

class Waiter;

struct Ticket {
  enum class Kind : std::uint8_t { object, chunks };

  [[nodiscard]] cache::Key key() const { return file_key(root, {path.data(), path_size}); }

  Waiter* waiter = nullptr;  // the exception: only the worker touches this, at any time
  Kind kind = Kind::object;
  Outcome outcome = Outcome::stored;
  ChunkRun chunks;
  Instant asked_at;  // by the workers' clock, so that an object's age never depends on the service's
  RootId root{};
  std::size_t path_size = 0;
  std::array<char, max_path> path;
};

}  // namespace headway::origin
