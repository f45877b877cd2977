// Starts the store's look-ups for a whole burst of requests, so that their cache misses overlap. One worker owns it.
#pragma once

#include <array>
#include <optional>
#include <span>

#include "engine/http/responder.hpp"
#include "engine/http/v1/head.hpp"

namespace headway::http {

// It only prefetches. So the bytes may be anything, and a request that it does not understand is just not helped.
class Preview {
 public:
  explicit Preview(const Responder& responder) : responder_(responder) {}

  void look_over(std::span<const ByteView> inputs);
  // What the responder would first look for, if this GET or HEAD came in plain text. It lasts until the next call.
  [[nodiscard]] std::optional<cache::Key> key_of(const Request& request);

 private:
  const Responder& responder_;
  Head head_;
  FilePath path_;
  cache::KeyBuilder key_;
  std::array<cache::KeyHash, tcp::most_previewed> hashes_{};
};

}  // namespace headway::http
