// Starts the store's look-ups for a whole burst of requests, so that their cache misses overlap. One worker owns it.
#pragma once

#include <array>
#include <span>

#include "engine/http/responder.hpp"
#include "engine/http/v1/head.hpp"

namespace headway::http {

// It only prefetches. So the bytes may be anything, and a request that it does not understand is just not helped.
class Preview {
 public:
  explicit Preview(Responder& responder) : responder_(responder) {}

  void look_over(std::span<const ByteView> inputs);

 private:
  Responder& responder_;
  Head head_;
  std::array<cache::KeyHash, tcp::most_previewed> hashes_{};
};

}  // namespace headway::http
